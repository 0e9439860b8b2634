package instance

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/audit/proof"
)

// checkpointFiles names the files in dir that hold checkpoints, the oldest first.
func checkpointFiles(dir string) []string {
	entries, _ := os.ReadDir(dir) // there may be none
	var names []string
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".txt") {
			names = append(names, entry.Name())
		}
	}
	return names
}

// checkFile holds the log against the checkpoints in a file. The fault is nil if it has them all.
func checkFile(
	ctx context.Context,
	log *audit.Log,
	path string,
) (texts []string, fault *models.Fault, err error) {
	saved, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	texts = proof.FindCheckpoints(string(saved))
	_, err = log.Head(ctx, texts...)
	if fault, found := errors.AsType[*models.Fault](err); found {
		return texts, fault, nil
	}
	return texts, nil, err
}

// undoneCheckpoints names the files in dir with a checkpoint that the log does not hold.
func undoneCheckpoints(ctx context.Context, log *audit.Log, dir string) ([]string, error) {
	var undone []string
	for _, name := range checkpointFiles(dir) {
		_, fault, err := checkFile(ctx, log, filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		if fault != nil {
			undone = append(undone, name)
		}
	}
	return undone, nil
}

// newestUndoneCheckpoint reports whether this log has signed the newest
// checkpoint in dir, and yet does not hold it, and when it signed it.
func newestUndoneCheckpoint(
	ctx context.Context,
	log *audit.Log,
	dir string,
) (signed time.Time, undone bool, err error) {
	daily := slices.DeleteFunc(checkpointFiles(dir), func(name string) bool {
		_, err := time.Parse(time.DateOnly+".txt", name)
		return err != nil
	})
	if len(daily) == 0 {
		return time.Time{}, false, nil
	}
	texts, fault, err := checkFile(ctx, log, filepath.Join(dir, daily[len(daily)-1]))
	if err != nil || fault == nil || len(texts) == 0 {
		return time.Time{}, false, err
	}
	cut := fault.Kind == models.FaultLogShort || fault.Kind == models.FaultLogRewritten
	return proof.ParseUnverified(texts[0]).At, cut, nil
}

func setAside(dir string, names []string) (string, error) {
	aside, err := os.MkdirTemp(dir, "undone-")
	if err != nil {
		return "", err
	}
	for _, name := range names {
		if err := os.Rename(filepath.Join(dir, name), filepath.Join(aside, name)); err != nil {
			return aside, err
		}
	}
	return aside, nil
}

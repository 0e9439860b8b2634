package backup

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/oversight/verification"
	"github.com/gerbang-snap/gerbang/models/platform/localpg"
)

// Verify checks the books and the audit log of a restored database, which it
// may change, and that the log holds the checkpoints.
type Verify func(ctx context.Context, url string, checkpoints []string) (verification.Report, error)

// TestResult is what a backup was found to hold.
type TestResult struct {
	File            File
	Events, Entries int64
}

func (p TestResult) facts() models.Facts {
	return models.Facts{
		"name":    p.File.Name,
		"events":  strconv.FormatInt(p.Events, 10),
		"entries": strconv.FormatInt(p.Entries, 10),
	}
}

// Test restores a backup into a PostgreSQL of its own under scratch, verifies
// that, and deletes it.
func (s Set) Test(
	ctx context.Context,
	file File,
	scratch string,
	verify Verify,
	now func() time.Time,
) (TestResult, error) {
	var checkpoints []string
	if file.label.Checkpoint != "" {
		checkpoints = append(checkpoints, file.label.Checkpoint)
	}
	var report verification.Report
	rehearse := func(from localpg.Copy, work func(localpg.Restored) error) error {
		return localpg.Rehearse(ctx, localpg.Options{Dir: scratch}, from, work)
	}
	check := func(restored localpg.Restored) (err error) {
		report, err = verify(ctx, restored.URL, checkpoints)
		return err
	}
	asTaken := localpg.Copy{AsTaken: true, Log: noLog}
	err := s.restoreCluster(ctx, file, asTaken, rehearse, check)
	if err != nil {
		return TestResult{}, fmt.Errorf("%s failed its test: %w", file.Name, err)
	}
	if err := markTested(file, now()); err != nil {
		return TestResult{}, fmt.Errorf(
			"%s passed its test, but that cannot be noted beside it: %w",
			file.Name,
			err,
		)
	}
	events := report.Head.Size + report.Unsealed
	return TestResult{File: file, Events: events, Entries: report.Entries}, nil
}

func markTested(file File, at time.Time) error {
	mark, err := Directory(filepath.Dir(file.Path)).draft(".", func(to io.Writer) error {
		_, err := fmt.Fprintln(to, at.In(models.WIB).Format(time.RFC3339))
		return err
	})
	if err != nil {
		return err
	}
	defer mark.discard()
	return mark.replace(file.Name + testedSuffix)
}

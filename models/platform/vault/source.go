package vault

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models/internal/disk"
)

// Source is where the master key comes from: the first of these that is set.
type Source struct {
	Value   keys.Secret
	Command string
	File    string
}

func (s Source) isFile() bool { return s.Value.IsZero() && s.Command == "" }

// String names the source, and never quotes a command, which may hold a credential.
func (s Source) String() string {
	switch {
	case s.isFile():
		return s.File
	case s.Value.IsZero():
		return "the master key command's output"
	}
	return "GERBANG_MASTER_KEY"
}

const largestKeyring = 64 << 10

func (s Source) read(ctx context.Context) (keys.Keyring, error) {
	content, err := s.Value.Reveal(), error(nil)
	if s.isFile() {
		content, err = readFile(s.File)
	} else if s.Value.IsZero() {
		content, err = runCommand(ctx, s.Command)
	}
	if err != nil {
		return keys.Keyring{}, err
	}
	if len(content) > largestKeyring {
		return keys.Keyring{}, fmt.Errorf(
			"%s is over 64 KiB, so it is not a master key file: check the path",
			s,
		)
	}
	keyring, err := keys.ParseKeyring(content)
	if err != nil {
		return keys.Keyring{}, fmt.Errorf("%s: %w", s, err)
	}
	return keyring, nil
}

func readFile(file string) ([]byte, error) {
	source, err := os.Open(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf(
			"there is no master key at %s: give the file that this database was set up with",
			file,
		)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the master key: %w", err)
	}
	defer source.Close()
	content, err := io.ReadAll(io.LimitReader(source, largestKeyring+1))
	if err != nil {
		return nil, fmt.Errorf("reading the master key: %w", err)
	}
	return content, nil
}

func runCommand(ctx context.Context, command string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	shell := exec.CommandContext(
		ctx,
		"sh",
		"-c",
		command,
	) //nolint:gosec // it is the operator's own
	shell.WaitDelay = time.Second
	output, err := shell.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return nil, fmt.Errorf(
			"the master key command failed (%w): %.300s",
			err,
			bytes.TrimSpace(exit.Stderr),
		)
	}
	if err != nil {
		return nil, fmt.Errorf("running the master key command: %w", err)
	}
	return output, nil
}

// write has the keyring whole and on disk before anything is encrypted under it. Only a file can be written.
func (s Source) write(keyring keys.Keyring) error {
	file := s.File
	if target, err := filepath.EvalSymlinks(file); err == nil {
		file = target
	}
	return disk.Replace(file, func(draft *os.File) error {
		_, err := draft.Write(keyring.File().Reveal())
		return errors.Join(err, keepOwner(draft, file))
	})
}

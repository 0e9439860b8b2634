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

const maxKeyringSize = 64 << 10

func (s Source) read(ctx context.Context) (keys.Keyring, error) {
	content, err := s.content(ctx)
	if err != nil {
		return keys.Keyring{}, err
	}
	if len(content) > maxKeyringSize {
		return keys.Keyring{}, fmt.Errorf(
			"%s is over 64 KiB, so it is not a master key file: check the path", s)
	}
	keyring, err := keys.ParseKeyring(content)
	if err != nil {
		return keys.Keyring{}, fmt.Errorf("%s: %w", s, err)
	}
	return keyring, nil
}

func (s Source) content(ctx context.Context) ([]byte, error) {
	switch {
	case !s.Value.IsZero():
		return s.Value.Reveal(), nil
	case s.Command != "":
		return runCommand(ctx, s.Command)
	}
	return readFile(s.File)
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
	content, err := io.ReadAll(io.LimitReader(source, maxKeyringSize+1))
	if err != nil {
		return nil, fmt.Errorf("reading the master key: %w", err)
	}
	return content, nil
}

func runCommand(ctx context.Context, command string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	shell := exec.CommandContext(ctx, "sh", "-c", command) //nolint:gosec // the operator's own
	shell.WaitDelay = time.Second
	output, err := shell.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		stderr := bytes.TrimSpace(exit.Stderr)
		return nil, fmt.Errorf("the master key command failed (%w): %.300s", err, stderr)
	}
	if err != nil {
		return nil, fmt.Errorf("running the master key command: %w", err)
	}
	return output, nil
}

// write has the keyring whole and on disk before anything is encrypted under
// it. Only a file can be written.
func (s Source) write(keyring keys.Keyring) error {
	file := s.File
	if target, err := filepath.EvalSymlinks(file); err == nil {
		file = target
	}
	return disk.Replace(file, func(draft *os.File) error {
		if _, err := draft.Write(keyring.File().Reveal()); err != nil {
			return err
		}
		return keepOwner(draft, file)
	})
}

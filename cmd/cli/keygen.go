package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/gerbang-snap/gerbang/keys"
)

type keygenCommand struct {
	Out string `default:"snap" placeholder:"NAME" help:"Write NAME.key and NAME.pub (default: ${default})."`
}

func (keygenCommand) Help() string { return "Example:\n\n  gerbang keygen --out sandbox" }

func (k *keygenCommand) Run(term terminal) error {
	key, err := keys.GeneratePrivateKey()
	if err != nil {
		return err
	}
	private := k.Out + ".key"
	public := k.Out + ".pub"
	if err := createFile(private, key.PEM().Reveal(), 0o600); err != nil {
		return err
	}
	if err := createFile(public, []byte(key.Public().PEM()), 0o644); err != nil {
		return errors.Join(err, os.Remove(private))
	}
	term.printf(
		"Keep %s to yourself, and give %s to the provider.\nIts fingerprint is %s\n",
		private,
		public,
		key.Public().Fingerprint(),
	)
	return nil
}

// createFile never replaces a file, which may be the only copy of a key.
func createFile(path string, content []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf(
			"%s is already there, and is left as it was: move it, or run this in another directory",
			path,
		)
	}
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}

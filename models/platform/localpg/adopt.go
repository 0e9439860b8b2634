//go:build unix

package localpg

import (
	"archive/tar"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
)

const (
	// adoptedName marks a cluster that came from a base backup, and names its database.
	adoptedName = "gerbang.database"

	// adoptedRole is Gerbang's in such a cluster, so that the roles which it
	// came with keep their passwords and rights.
	adoptedRole = "gerbang_restored"
)

func identityOf(clusterPath string) (identity, error) {
	name, err := os.ReadFile(filepath.Join(clusterPath, adoptedName))
	if errors.Is(err, fs.ErrNotExist) {
		return identity{role: role, database: database}, nil
	}
	if err != nil {
		return identity{}, err
	}
	return identity{role: adoptedRole, database: string(name)}, nil
}

// adopt unpacks a base backup of any server as a private cluster that has yet
// to recover.
func adopt(ctx context.Context, from Copy, clusterPath string) error {
	if err := os.MkdirAll(clusterPath, 0o700); err != nil {
		return err
	}
	root, err := os.OpenRoot(clusterPath)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := unpackBase(ctx, from.Base, root); err != nil {
		return err
	}
	// Its own settings would have it follow a primary, wait for standbys, or
	// write to the live archive.
	originals := []string{
		"postgresql.conf", "postgresql.auto.conf", "pg_hba.conf", "pg_ident.conf",
		"standby.signal",
	}
	for _, name := range originals {
		err := root.Rename(name, name+".original")
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	replacements := map[string]string{
		// No subscription of the original is taken up.
		"postgresql.conf":      "max_logical_replication_workers = 0\n",
		"postgresql.auto.conf": "",
		"pg_ident.conf":        "",
		"pg_hba.conf":          "local all all reject\n", // until it has Gerbang's roles
		"recovery.signal":      "",
		adoptedName:            from.Database,
		archivedName:           "", // the archive must learn of its new timeline
	}
	for name, content := range replacements {
		if err := root.WriteFile(name, []byte(content), 0o600); err != nil {
			return err
		}
	}
	return nil
}

func unpackBase(ctx context.Context, base io.Reader, root *os.Root) error {
	archive := tar.NewReader(base)
	for ctx.Err() == nil {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, base) // damage may show only at the very end
			return err
		}
		if err != nil {
			return err
		}
		name := path.Clean(header.Name)
		switch header.Typeflag {
		case tar.TypeDir:
			err = root.MkdirAll(name, 0o700)
		case tar.TypeReg:
			err = unpackPrivate(root, name, archive)
		default:
			err = fmt.Errorf("%s is neither a file nor a directory", name)
		}
		if err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}

func unpackPrivate(root *os.Root, name string, content io.Reader) error {
	file, err := account{}.create(root, name)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Close())
}

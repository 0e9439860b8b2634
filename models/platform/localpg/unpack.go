//go:build unix

package localpg

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/ulikunitz/xz"
)

// publicMode lets anyone read, enter and run, and only the owner write.
const publicMode = 0o755

// unpackJar unpacks the .txz archive inside jar into dir.
func unpackJar(jar []byte, dir string) error {
	files, err := zip.NewReader(bytes.NewReader(jar), int64(len(jar)))
	if err != nil {
		return err
	}
	names, _ := fs.Glob(files, "*.txz")
	if len(names) != 1 {
		return fmt.Errorf("it holds %d .txz archives, not one", len(names))
	}
	txz, err := files.Open(names[0])
	if err != nil {
		return err
	}
	defer txz.Close()
	tarball, err := xz.NewReader(bufio.NewReader(txz))
	if err != nil {
		return err
	}
	return unpackTar(tar.NewReader(tarball), dir)
}

// unpackTar writes through an os.Root, so no name or link can lead it out of dir.
func unpackTar(archive *tar.Reader, dir string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	for {
		header, err := archive.Next()
		if err == io.EOF {
			return openToAll(root)
		}
		if err != nil {
			return err
		}
		if err := unpackEntry(root, header, archive); err != nil {
			return err
		}
	}
}

func unpackEntry(root *os.Root, header *tar.Header, content io.Reader) error {
	name := path.Clean(header.Name)
	if err := root.MkdirAll(path.Dir(name), publicMode); err != nil {
		return err
	}
	switch header.Typeflag {
	case tar.TypeDir:
		return root.MkdirAll(name, publicMode)
	case tar.TypeReg:
		return unpackFile(root, name, header.FileInfo().Mode(), content)
	case tar.TypeLink:
		return root.Link(header.Linkname, name)
	case tar.TypeSymlink:
		if path.IsAbs(header.Linkname) ||
			!filepath.IsLocal(path.Join(path.Dir(name), header.Linkname)) {
			return fmt.Errorf("the link %s leads out of the archive", name)
		}
		return root.Symlink(header.Linkname, name)
	default:
		return fmt.Errorf("%s is neither a file, a directory nor a link", name)
	}
}

// unpackFile keeps only one thing of the archived mode: whether it is a program.
func unpackFile(root *os.Root, name string, archived fs.FileMode, content io.Reader) error {
	mode := fs.FileMode(publicMode)
	if archived&0o100 == 0 {
		mode &^= 0o111
	}
	file, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Chmod(mode), file.Close())
}

// openToAll undoes what the umask did to the directories.
func openToAll(root *os.Root) error {
	return fs.WalkDir(root.FS(), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		return root.Chmod(name, publicMode)
	})
}

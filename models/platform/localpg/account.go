//go:build unix

package localpg

import (
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"
)

// An account is the user that PostgreSQL runs as. The zero account is our own
// user, which serves unless that is root: PostgreSQL refuses to run as root.
type account struct{ credential *syscall.Credential }

// accountFor picks the account for a cluster, which need not exist yet.
func accountFor(clusterPath string) account {
	if os.Geteuid() != 0 {
		return account{}
	}
	if info, err := os.Stat(clusterPath); err == nil {
		if owner := ownerOf(info); owner.Uid != 0 {
			return account{credential: owner}
		}
	}
	if postgres, ok := lookUpAccount("postgres"); ok {
		return postgres
	}
	if nobody, ok := lookUpAccount("nobody"); ok {
		return nobody
	}
	const nobody = 65534
	return account{credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
}

func lookUpAccount(name string) (account, bool) {
	u, err := user.Lookup(name)
	if err != nil {
		return account{}, false
	}
	// The ids are signed because macOS gives nobody -2.
	uid, err := strconv.ParseInt(u.Uid, 10, 64)
	if err != nil {
		return account{}, false
	}
	gid, err := strconv.ParseInt(u.Gid, 10, 64)
	if err != nil {
		return account{}, false
	}
	credential := &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return account{credential: credential}, true
}

func ownerOf(info fs.FileInfo) *syscall.Credential {
	stat := info.Sys().(*syscall.Stat_t)
	return &syscall.Credential{Uid: stat.Uid, Gid: stat.Gid}
}

// takeOver makes a cluster the account's alone, whether it is new or has been
// restored by root from a copy that kept neither owners nor modes.
func (a account) takeOver(clusterPath string) error {
	if err := os.Chmod(clusterPath, 0o700); err != nil {
		return err
	}
	info, err := os.Stat(clusterPath)
	if err != nil {
		return err
	}
	if a.credential == nil || ownerOf(info).Uid == a.credential.Uid {
		return nil
	}
	root, err := os.OpenRoot(clusterPath)
	if err != nil {
		return err
	}
	defer root.Close()
	var names []string
	err = fs.WalkDir(root.FS(), ".", func(name string, _ fs.DirEntry, err error) error {
		names = append(names, name)
		return err
	})
	if err != nil {
		return err
	}
	// The top goes last, so that an interrupted change is taken up again.
	for _, name := range slices.Backward(names) {
		if err := root.Lchown(name, int(a.credential.Uid), int(a.credential.Gid)); err != nil {
			return err
		}
	}
	return nil
}

// canReach reports whether the account could enter dir, once the missing part
// of that path had been created for all to enter.
func (a account) canReach(dir string) bool {
	if a.credential == nil {
		return true
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if info, err := os.Stat(dir); err == nil && info.Mode()&0o001 == 0 {
			return false
		}
	}
	return true
}

// create makes an empty file in a cluster, which is the account's alone.
func (a account) create(cluster *os.Root, name string) (*os.File, error) {
	file, err := cluster.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	if a.credential == nil {
		return file, nil
	}
	if err := file.Chown(int(a.credential.Uid), int(a.credential.Gid)); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// Package static holds the stylesheet, fonts, icons and script, inside the binary.
package static

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"path"
)

//go:embed assets
var assets embed.FS

// Prefix is the path that the files are served under. It names their content,
// so a browser may keep them for ever.
var Prefix = "/static/" + fingerprint()

// URL returns where a file is served.
func URL(name string) string { return Prefix + "/" + name }

// Read returns a file's content.
func Read(name string) ([]byte, error) {
	return assets.ReadFile("assets" + path.Clean("/"+name))
}

func fingerprint() string {
	hash := sha256.New()
	_ = fs.WalkDir(assets, ".", func(name string, _ fs.DirEntry, _ error) error {
		content, _ := assets.ReadFile(name) // a directory has none
		hash.Write(content)
		return nil
	})
	return fmt.Sprintf("%x", hash.Sum(nil)[:5])
}

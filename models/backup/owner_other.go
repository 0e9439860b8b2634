//go:build !unix

package backup

import "io/fs"

// chownLike has nothing to do where a new file takes its rights from its directory.
func chownLike(string, fs.FileInfo) error { return nil }

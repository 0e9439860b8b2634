//go:build !unix

package vault

import "os"

// keepOwner has nothing to do where a new file takes its rights from its directory.
func keepOwner(*os.File, string) error { return nil }

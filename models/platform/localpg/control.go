package localpg

import (
	"encoding/binary"
	"fmt"
	"io/fs"
)

// SystemIdentifier returns the number that initdb gave a cluster, which its standbys and base backups share.
// In every version, it is what pg_control begins with.
func SystemIdentifier(cluster fs.FS) (id uint64, err error) {
	control, err := cluster.Open("global/pg_control")
	if err != nil {
		return 0, fmt.Errorf("this is not PostgreSQL's data directory: %w", err)
	}
	defer control.Close()
	err = binary.Read(control, binary.NativeEndian, &id)
	return id, err
}

package localpg

import (
	"encoding/binary"
	"fmt"
	"io/fs"
)

// SystemIdentifier returns the number that initdb gave a cluster, which its
// standbys and base backups share. In every version, it is what pg_control
// begins with.
func SystemIdentifier(cluster fs.FS) (uint64, error) {
	control, err := cluster.Open("global/pg_control")
	if err != nil {
		return 0, fmt.Errorf("this is not PostgreSQL's data directory: %w", err)
	}
	defer control.Close()
	var id uint64
	if err := binary.Read(control, binary.NativeEndian, &id); err != nil {
		return 0, fmt.Errorf("reading pg_control: %w", err)
	}
	return id, nil
}

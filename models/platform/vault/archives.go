package vault

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// refuseIfArchivesNeed holds a version against the request log's archives, which are kept for years.
func refuseIfArchivesNeed(tx *store.Tx, version int) error {
	var names []string
	err := tx.Table("request_archives").
		Where("master_version = ?", version).
		Order("name").
		Pluck("name", &names).
		Error
	if err != nil || len(names) == 0 {
		return err
	}
	return fmt.Errorf(
		"version %d is needed by archives of the request log, %d in all, such as %s: "+
			"run `gerbang archive encrypt` on their directory first",
		version,
		len(names),
		names[0],
	)
}

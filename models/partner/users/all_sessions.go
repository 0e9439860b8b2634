package users

import "github.com/gerbang-snap/gerbang/models/internal/store"

// EndAllSessions signs everyone out.
func EndAllSessions(tx *store.Tx) error {
	return sessionTable.Clear(tx, tx.Where("true"))
}

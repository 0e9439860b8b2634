package requestlog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// A refusalKey is a text that finds a refused request. An order that was refused before it
// was stored is in no list of transactions, so nothing else would.
type refusalKey struct {
	kind, key string
	at        time.Time
	requestID string
}

// The kinds of key.
const (
	byCustomer  = "customer"
	byReference = "reference"
)

const maxKeyBytes = 512

// keysOf reads the body as it is stored, so that a key holds nothing that the log leaves out.
func keysOf(e Exchange, r models.APIRequest) []refusalKey {
	if !r.Refused() {
		return nil
	}
	reference, customer := snap.Mentions(r.Body, e.ReferenceField, e.Request.Cipher)
	var keys []refusalKey
	add := func(kind, key string) {
		if key != "" && len(key) <= maxKeyBytes {
			key = models.Storable(key, maxKeyBytes)
			keys = append(keys, refusalKey{kind: kind, key: key, at: r.At, requestID: r.RequestID})
		}
	}
	add(byCustomer, models.NumberKey(cmp.Or(customer, e.Request.Linked)))
	add(byReference, referenceKey(reference))
	if len(keys) > 0 {
		add(byReference, referenceKey(scrubberOf(e).id(e.Header("X-EXTERNAL-ID"))))
	}
	return keys
}

// referenceKey is the same for a reference in any letter case.
func referenceKey(typed string) string { return strings.ToLower(models.Sought(typed)) }

var insertKeys = store.NewSet(`
	insert into refusal_keys (kind, key, at, request_id)
	select kind, key, at, request_id from given`,
	store.Col("kind", "text", func(k refusalKey) string { return k.kind }),
	store.Col("key", "text", func(k refusalKey) string { return k.key }),
	store.Col("at", "timestamptz", func(k refusalKey) time.Time { return k.at }),
	store.Col("request_id", "text", func(k refusalKey) string { return k.requestID }),
)

// rowsPerInsert bounds memory: pgx keeps a statement's arguments for as long as their
// connection sends no other with as many, and every connection writes the log in its turn.
const rowsPerInsert = 200

// insert stores requests with their keys.
func insert(tx *store.Tx, rows []row) error {
	for some := range slices.Chunk(rows, rowsPerInsert) {
		if err := insertRows.Run(tx, some); err != nil {
			return err
		}
	}
	var keys []refusalKey
	for _, r := range rows {
		keys = append(keys, r.keys...)
	}
	if len(keys) == 0 {
		return nil
	}
	return insertKeys.Run(tx, keys)
}

// foundBy keeps the refused requests that have a key, if anything was typed for one.
func foundBy(kind, typed string, keyOf func(string) string) store.Filter {
	const hasKey = `(at, request_id) in (
		select at, request_id from refusal_keys where key = ? and kind = ?)`
	return func(query *gorm.DB) *gorm.DB {
		if models.Sought(typed) == "" {
			return query
		}
		return query.Where(hasKey, keyOf(typed), kind)
	}
}

// forgetKeys removes the keys of the requests up to a time, which have been archived.
func forgetKeys(tx *store.Tx, until time.Time) error {
	if err := tx.Run(`delete from refusal_keys where at <= $1`, until); err != nil {
		return fmt.Errorf("removing the keys of archived requests: %w", err)
	}
	return nil
}

package paidrefs

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// selectWanted finds the imports whose rows must be there.
const selectWanted = `
	select (payload#>>'{paid_references,id}')::bigint as import_id,
		payload#>>'{paid_references,digest}' as digest,
		status = 'approved' and decided_by <> proposed_by as agreed
	from changes where kind = 'paid_references' and status in ('awaiting', 'approved')`

// selectUnapproved finds an import that counts without two people's approval, or that has
// their approval and does not count.
const selectUnapproved = `
	select $1::text, 'approved_reference_imports/' || import_id, 'import_id'
	from approved_reference_imports in_force
	full join (select import_id from (` + selectWanted + `) wanted where agreed) agreed
		using (import_id)
	where in_force.import_id is null or agreed.import_id is null`

// Verify compares each import's rows with the digest in its change, which is sealed. What it
// finds wrong is a *models.Fault.
func Verify(tx *store.Tx) error {
	if err := tx.FindFault(selectUnapproved, models.FaultUnapproved); err != nil {
		return err
	}
	var imports []struct {
		ImportID int64
		Digest   string
	}
	if err := tx.Raw(selectWanted).Scan(&imports).Error; err != nil {
		return fmt.Errorf("listing the imports of paid references: %w", err)
	}
	for _, wanted := range imports {
		stored, err := digestOf(tx, wanted.ImportID)
		if err != nil {
			return err
		}
		if stored != wanted.Digest {
			return models.NewFault(models.FaultUnapproved, recordName(wanted.ImportID), "rows")
		}
	}
	return nil
}

func recordName(importID int64) string { return fmt.Sprint("imported_references/", importID) }

// digest stands for an import's rows, in their order.
type digest struct{ sum hash.Hash }

func newDigest() digest { return digest{sum: sha256.New()} }

// add ends each value with a NUL, which PostgreSQL keeps in no text.
func (d digest) add(p paid) {
	const format = "%d\x00%s\x00%s\x00%s\x00%d\x00"
	// Writing to a hash never fails.
	_, _ = fmt.Fprintf(d.sum, format,
		p.clientID, p.partnerReference, p.reference, p.customer, int64(p.net))
}

func (d digest) String() string { return hex.EncodeToString(d.sum.Sum(nil)) }

const selectRows = `
	select client_id, partner_reference, reference, customer, net
	from imported_references where import_id = $1 order by place`

// digestOf returns the digest of an import's rows as the database has them.
func digestOf(tx *store.Tx, importID int64) (string, error) {
	rows := newDigest()
	err := tx.Each(func(scan store.Scan) error {
		var p paid
		var net int64
		err := scan(&p.clientID, &p.partnerReference, &p.reference, &p.customer, &net)
		if err != nil {
			return err
		}
		p.net = models.Money(net)
		rows.add(p)
		return nil
	}, selectRows, importID)
	if err != nil {
		return "", fmt.Errorf("reading the references of import %d: %w", importID, err)
	}
	return rows.String(), nil
}

package verification

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
)

// unlikeProposed selects the versions that are not exactly what their change proposed.
const unlikeProposed = agreed + `
	select concat('dossiers/', d.partner_id, '/', d.version), jsonb_build_object(
		'alone', d.change_id is null,
		'content', d.content,
		'previous', previous.content,
		'base', base.content,
		'proposed', payload->'dossier'
	)
	from dossiers d
	left join agreed a on (a.id, a.partner_id) = (d.change_id, d.partner_id)
	left join dossiers previous
		on (previous.partner_id, previous.version) = (d.partner_id, d.version - 1)
	left join dossiers base
		on (base.partner_id, base.version::text) = (d.partner_id, payload->>'base_version')
	where d.content is distinct from payload->'dossier'`

// version is a dossier, with all that it must follow from.
type version struct {
	Alone                             bool // it has no change
	Content, Previous, Base, Proposed models.Dossier
}

// verifyDossiers checks that each version is the one before it with the edit that two
// people approved, or without some whitelist entries.
func verifyDossiers(tx *store.Tx) error {
	return tx.Each(func(scan store.Scan) error {
		var record string
		var encoded []byte
		if err := scan(&record, &encoded); err != nil {
			return fmt.Errorf("reading a dossier's version: %w", err)
		}
		var v version
		if err := json.Unmarshal(encoded, &v); err != nil {
			return models.NewFault(models.FaultUnapproved, record, "content")
		}
		if fields := v.unapprovedFields(); len(fields) > 0 {
			return models.NewFault(models.FaultUnapproved, record, strings.Join(fields, ", "))
		}
		return nil
	}, unlikeProposed)
}

func (v version) unapprovedFields() []string {
	if v.Alone {
		return v.Content.Differing(v.Previous.WithinWhitelistsOf(v.Content))
	}
	expected, _ := models.DossierEdit{Base: v.Base, Proposed: v.Proposed}.On(v.Previous)
	return v.Content.Differing(expected)
}

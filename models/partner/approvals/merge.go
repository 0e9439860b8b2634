package approvals

import (
	"fmt"
	"maps"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// A merge is what a change makes of a dossier that other changes may have edited.
type merge struct {
	base, result models.Dossier
	clashes      []string // the fields that keep it from taking effect
	needless     bool     // the others have done all that it would
}

func (m merge) isMoot() bool { return len(m.clashes) > 0 || m.needless }

// mergeInto applies to current only what the change's approver is shown.
func (c Proposal) mergeInto(db *gorm.DB, current models.Dossier) (merge, error) {
	base, err := partners.Version(db, c.PartnerID, c.Payload.BaseVersion)
	if err != nil {
		return merge{}, err
	}
	m := merge{base: base, result: *c.Payload.Dossier}
	if len(base.Differing(current)) == 0 {
		return m, nil
	}
	m.result, m.clashes = models.DossierEdit{Base: base, Proposed: m.result}.On(current)
	m.needless = len(m.result.Differing(current)) == 0
	return m, nil
}

// factsOf returns as much of a dossier as the change shows.
func (c Proposal) factsOf(dossier models.Dossier) models.Facts {
	if c.ClientName() != "" {
		return dossier.ClientFacts(c.ClientName())
	}
	return dossier.Facts()
}

// showAsApplied replaces the change's comparison with what approving it does to the
// dossier in force, or did. What it adds and removes stays the same.
func (c *Proposal) showAsApplied(db *gorm.DB) error {
	if len(c.Before) == 0 || !c.Open() && c.Status != models.ChangeApproved {
		return nil
	}
	var follows int
	query := db.Table("partners").Select("version").Where("id = ?", c.PartnerID)
	if !c.Open() {
		query = db.Table("dossiers").Select("version - 1").Where("change_id = ?", c.ID)
	}
	if err := query.Scan(&follows).Error; err != nil {
		return fmt.Errorf("finding the version that a change follows: %w", err)
	}
	if follows == c.Payload.BaseVersion {
		return nil
	}
	current, err := partners.Version(db, c.PartnerID, follows)
	if err != nil {
		return err
	}
	merge, err := c.mergeInto(db, current)
	if err != nil {
		return err
	}
	for name := range c.factsOf(merge.base) {
		delete(c.Before, name)
		delete(c.After, name)
	}
	maps.Copy(c.Before, c.factsOf(current))
	maps.Copy(c.After, c.factsOf(merge.result))
	return nil
}

// mergeWarnings says what other changes have edited since c was proposed, which it leaves
// as they have made it.
func (c Proposal) mergeWarnings(db *gorm.DB, base models.Dossier) ([]*models.Error, error) {
	partner, err := partners.Find(db, c.PartnerID)
	if err != nil {
		return nil, err
	}
	was, is := c.views(base, partner.Dossier)
	was.Clients = nil
	is.Clients = nil
	since := slices.DeleteFunc(was.Differing(is), func(name string) bool {
		field, _ := models.FieldOf(name)
		return c.ClientName() != "" && !field.OfClient()
	})
	if len(since) == 0 {
		return nil, nil
	}
	warning := models.Refuse(models.Conflict, "warning.edited_since")
	return []*models.Error{warning.With("Fields", models.Join(since))}, nil
}

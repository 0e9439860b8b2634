package approvals

import (
	"maps"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// adoptDossier puts the version in force, then seats its people, then gives its
// clients their keys.
func (a *Approvals) adoptDossier(tx *store.Tx, by models.Agent, c Proposal) error {
	before, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	next, err := c.rebase(tx.DB, before)
	if err != nil {
		return err
	}
	if err := checkStillAdoptable(tx, before, next); err != nil {
		return err
	}
	seating, err := c.seating(tx.DB, before.Dossier.Reachable(), next.Reachable())
	if err != nil {
		return err
	}
	partner, err := partners.Adopt(tx, by, before, next, c.ID)
	if err != nil {
		return err
	}
	if err := a.announce(tx, before, c); err != nil {
		return err
	}
	if !partner.Uninvited {
		if err := a.users.Seat(tx, by, seating); err != nil {
			return err
		}
	}
	if err := a.noteIfComplete(tx, by, partner); err != nil {
		return err
	}
	if !before.Approved() {
		if err := a.users.NotifyPartnerStatus(tx, partner, models.PartnerActive); err != nil {
			return err
		}
	}
	key := access.NewKey{Proved: c.Payload.Proved, Overlap: c.Payload.Overlap}
	return a.access.ApplyDossier(tx, by, partner, before.Dossier, key)
}

// rebase returns the proposed dossier as it would follow the one in force, or
// ErrOutdated. A partner's PICs can replace its keys by themselves, and must not
// overtake the provider's changes by doing so: such a change takes the new keys.
func (c Proposal) rebase(db *gorm.DB, partner models.Partner) (models.Dossier, error) {
	base, err := partners.Version(db, partner.ID, c.Payload.BaseVersion)
	if err != nil {
		return models.Dossier{}, err
	}
	if partner.Version == c.Payload.BaseVersion {
		return *c.Payload.Dossier, nil
	}
	onlyKeysMoved := maps.Equal(base.Facts(), withKeysOf(base, partner.Dossier).Facts())
	if !onlyKeysMoved {
		return models.Dossier{}, ErrOutdated
	}
	proposed := *c.Payload.Dossier
	next := withKeysOf(partner.Dossier, proposed)
	if !altersKeys(c.Change) {
		return next, nil
	}
	was, is := c.views(base, partner.Dossier)
	if !maps.Equal(was.Facts().In(models.SectionKeys), is.Facts().In(models.SectionKeys)) {
		return models.Dossier{}, ErrOutdated
	}
	next.PGPKey = proposed.PGPKey
	next.Delivery = proposed.Delivery
	return withKeyOf(c.ClientName(), proposed, next), nil
}

// altersKeys reports whether a change touches the keys section of a dossier.
func altersKeys(c models.Change) bool {
	for _, field := range models.FieldsIn(models.SectionKeys) {
		if c.Alters(field.Name) {
			return true
		}
	}
	return false
}

// checkStillAdoptable returns ErrOutdated if the partner, a new document or an
// applicant's agreement has lapsed while the change waited.
func checkStillAdoptable(tx *store.Tx, partner models.Partner, next models.Dossier) error {
	if partner.Ended() {
		return ErrOutdated
	}
	documents, err := partners.Documents(tx.DB, partner.ID, tx.Now)
	if err != nil {
		return err
	}
	for _, named := range next.Documents {
		accepted := slices.ContainsFunc(documents, func(d models.Document) bool {
			return d.ID == named.ID && d.Status == models.DocumentAccepted
		})
		if !accepted && !partner.Dossier.Names(named.ID) {
			return ErrOutdated
		}
	}
	if !partner.Approved() && next.CheckAgreement(tx.Now) != nil {
		return ErrOutdated
	}
	return nil
}

// announcedFacts is the facts that make up each value of the mail DossierChanged.
var announcedFacts = map[string][]string{
	"Bank":     {"bank_name", "bank_account", "account_holder"},
	"Callback": {"callback_url"},
	"RSA":      {"public_key"},
	"PGP":      {"pgp_key"},
}

// announce mails a partner's PICs about a change that could divert its money or its
// traffic. It mails those from before the change, so that one which also replaces
// them does not go unseen.
func (a *Approvals) announce(tx *store.Tx, partner models.Partner, c Proposal) error {
	if !partner.Approved() {
		return nil
	}
	was, is := c.views(partner.Dossier, *c.Payload.Dossier)
	before := was.Connection.Whitelist
	after := is.Connection.Whitelist
	values := map[string]string{
		"Client":   c.ClientName(),
		"Proposer": c.ProposerName,
		"Added":    commaSeparated(after.Without(before)),
		"Removed":  commaSeparated(before.Without(after)),
	}
	sensitive := values["Added"] != "" || values["Removed"] != ""
	for topic, facts := range announcedFacts {
		values[topic] = ""
		if slices.ContainsFunc(facts, c.Alters) {
			values[topic] = onOneLine(c.After, facts)
			sensitive = true
		}
	}
	if !sensitive {
		return nil
	}
	readers, err := users.SeatedAt(tx.DB, partner.ID)
	if err != nil {
		return err
	}
	return a.outbox.SendAbout(tx, partner, readers, mail.DossierChanged, values)
}

func commaSeparated(list models.Whitelist) string {
	return strings.ReplaceAll(list.String(), "\n", ", ")
}

// onOneLine returns the values of the named facts, with one space between words.
func onOneLine(facts models.Facts, names []string) string {
	var words []string
	for _, name := range names {
		words = append(words, strings.Fields(facts[name])...)
	}
	return strings.Join(words, " ")
}

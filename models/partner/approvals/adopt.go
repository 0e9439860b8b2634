package approvals

import (
	"slices"
	"strings"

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
	merge, err := c.mergeInto(tx.DB, before.Dossier)
	if err != nil {
		return err
	}
	if merge.isMoot() {
		return ErrOutdated
	}
	next := merge.result
	if err := checkStillAdoptable(tx, before, next); err != nil {
		return err
	}
	seating, err := c.seating(tx.DB, before.Dossier.Reachable(), next.Reachable())
	if err != nil {
		return err
	}
	partner, err := partners.Adopt(tx, by, before, next)
	if err != nil {
		return err
	}
	if err := a.announce(tx, before, next, c.Change); err != nil {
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
func (a *Approvals) announce(
	tx *store.Tx,
	partner models.Partner,
	next models.Dossier,
	c models.Change,
) error {
	if !partner.Approved() {
		return nil
	}
	before := partner.Dossier.For(c.ClientName()).Connection.Whitelist
	after := next.For(c.ClientName()).Connection.Whitelist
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
	return strings.Join(list.Entries(), ", ")
}

// onOneLine returns the values of the named facts, with one space between words.
func onOneLine(facts models.Facts, names []string) string {
	var words []string
	for _, name := range names {
		words = append(words, strings.Fields(facts[name])...)
	}
	return strings.Join(words, " ")
}

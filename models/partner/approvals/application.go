package approvals

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// moveApplication follows a registration that has not taken effect. Unless it was rejected or scheduled, its officer has it again.
func (a *Approvals) moveApplication(
	tx *store.Tx,
	by models.Agent,
	c Proposal,
	status models.ChangeStatus,
	note string,
) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil || !partner.Applying() {
		return err
	}
	next := models.PartnerInReview
	switch status {
	case models.ChangeScheduled:
		next = models.PartnerApproved
	case models.ChangeRejected:
		next = models.PartnerRejected
		err = errors.Join(
			a.WriteToApplicant(tx, partner, *c.Payload.Dossier, mail.Declined, map[string]string{}),
			a.CloseApplication(tx, by, partner),
		)
	default:
	}
	return errors.Join(
		err,
		partners.Move(
			tx,
			partner,
			next,
			models.Event{Action: models.ApplicationMoved, Actor: by, Reason: note},
		),
	)
}

// WriteToApplicant mails whoever applied online, or else the company and its project managers as the dossier has them.
func (a *Approvals) WriteToApplicant(
	tx *store.Tx,
	partner models.Partner,
	dossier models.Dossier,
	template string,
	values map[string]string,
) error {
	readers, err := users.SeatedAt(tx.DB, partner.ID)
	readers = slices.DeleteFunc(
		readers,
		func(reader models.User) bool { return reader.ID != partner.ApplicantID },
	)
	if len(readers) == 0 {
		for _, pic := range append(dossier.Holders(models.ProjectManagerPIC), models.PIC{Name: partner.Name, Email: dossier.Company.Email}) {
			readers = append(readers, models.User{Name: pic.Name, Email: pic.Email})
		}
	}
	return errors.Join(err, a.outbox.SendAbout(tx, partner, readers, template, values))
}

// announce tells a partner's PICs of a change that could divert its money or its traffic. It tells those
// from before the change, so that one which also replaces them does not go unseen.
func (a *Approvals) announce(tx *store.Tx, partner models.Partner, c Proposal) error {
	values, worthTelling := map[string]string{"Proposer": c.ProposerName}, false
	for topic, facts := range map[string][]string{
		"Bank": {"bank_name", "bank_account", "account_holder"}, "Callback": {"callback_url"}, "RSA": {"public_key"}, "PGP": {"pgp_key"},
	} {
		var now []string
		altered := false
		for _, fact := range facts {
			now, altered = append(now, c.After[fact]), altered || c.Alters(fact)
		}
		if values[topic] = ""; altered {
			values[topic], worthTelling = strings.Join(
				strings.Fields(strings.Join(now, " ")),
				" ",
			), true
		}
	}
	before, after := partner.Dossier.Connection.Whitelist, c.Payload.Dossier.Connection.Whitelist
	values["Added"], values["Removed"] = strings.ReplaceAll(
		after.Without(before).String(),
		"\n",
		", ",
	), strings.ReplaceAll(
		before.Without(after).String(),
		"\n",
		", ",
	)
	worthTelling = worthTelling || values["Added"]+values["Removed"] != ""
	if !worthTelling || !partner.Approved() {
		return nil
	}
	readers, err := users.SeatedAt(tx.DB, partner.ID)
	return errors.Join(err, a.outbox.SendAbout(tx, partner, readers, mail.DossierChanged, values))
}

// ProposeOpeningApplications asks to let companies apply online again.
func (a *Approvals) ProposeOpeningApplications(
	ctx context.Context,
	actor models.Actor,
) (int64, error) {
	if err := actor.Require(models.Review); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		open, err := partners.OnlineApplications.Get(tx.DB, true)
		if err == nil && open {
			err = ErrUnchanged
		}
		c := Proposal{}
		c.Kind, c.Subject, c.Before, c.After = models.ChangeApplications, models.ApplicationsSetting, models.Facts{
			"online": "no",
		}, models.Facts{
			"online": "yes",
		}
		return c, err
	})
}

func openApplications(tx *store.Tx, by models.Agent, c Proposal) error {
	return errors.Join(partners.OnlineApplications.Set(tx, true), RecordSetting(tx, by, c))
}

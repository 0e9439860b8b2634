package approvals

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/access"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partners"
	"github.com/gerbang-snap/gerbang/models/users"
)

var errUnchanged = models.Refuse(models.Invalid, "error.unchanged")

// Register proposes a new partner, from the form of models.DossierFields.
func (a *Approvals) Register(ctx context.Context, actor models.Actor, form models.Form) (int64, error) {
	if err := actor.Require(models.RegisterPartner); err != nil {
		return 0, err
	}
	next, problems := readDossier(a.db.Read(ctx), actor, models.Partner{}, form)
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		return draftDossier(tx, actor, models.Partner{}, next, form["reason"], problems)
	})
}

// DossierForm returns the form in which an edit of a partner's dossier starts. With the id of a change to revise,
// it holds that change's edits, carried over to the version now in force.
func (a *Approvals) DossierForm(ctx context.Context, actor models.Actor, partnerID, revises int64) (models.Form, error) {
	if err := actor.RequireFor(models.EditDossier, partnerID); err != nil {
		return nil, err
	}
	db := a.db.Read(ctx)
	partner, err := partners.Find(db, partnerID)
	if err != nil {
		return nil, err
	}
	form := partner.Dossier.Form()
	if revises == 0 && !partner.Approved() {
		if err := db.Table("changes").Where("partner_id = ?", partnerID).Select("max(id)").Scan(&revises).Error; err != nil {
			return nil, err
		}
	}
	if revises != 0 {
		earlier, err := revisable(db, actor, partnerID, revises)
		if err != nil {
			return nil, err
		}
		base, err := partners.Version(db, partnerID, earlier.Payload.BaseVersion)
		if err != nil {
			return nil, err
		}
		form = partner.Dossier.Replay(base, *earlier.Payload.Dossier)
		form["revises"], form["reason"] = strconv.FormatInt(revises, 10), earlier.Reason
	}
	form["version"] = strconv.Itoa(partner.Version)
	return form, nil
}

func revisable(db *gorm.DB, actor models.Actor, partnerID, id int64) (change, error) {
	c, err := find(db, actor, id)
	if err == nil && (c.PartnerID != partnerID || !c.RevisableBy(actor)) {
		err = models.ErrForbidden
	}
	return c, err
}

// EditDossier proposes the next version of a partner's dossier, from a form that DossierForm began.
func (a *Approvals) EditDossier(ctx context.Context, actor models.Actor, partnerID int64, form models.Form) (int64, error) {
	if err := actor.RequireFor(models.EditDossier, partnerID); err != nil {
		return 0, err
	}
	seen, err := partners.Find(a.db.Read(ctx), partnerID)
	if err != nil {
		return 0, err
	}
	next, problems := readDossier(a.db.Read(ctx), actor, seen, form)
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err != nil {
			return change{}, err
		}
		if partner.Version != seen.Version {
			next, problems = readDossier(tx.DB, actor, partner, form)
		}
		if revises, err := models.ParseID(form["revises"]); err == nil {
			earlier, err := revisable(tx.DB, actor, partnerID, revises)
			if err == nil && earlier.Status == models.ChangeAwaiting {
				err = a.close(tx, actor, earlier, models.ChangeOvertaken, "")
			}
			if err != nil {
				return change{}, err
			}
		}
		return draftDossier(tx, actor, partner, next, form["reason"], problems)
	})
}

// draftDossier adds to what reading next has found wrong with it all that only the database can tell.
func draftDossier(tx *store.Tx, actor models.Actor, partner models.Partner, next models.Dossier, reason string, reading error) (change, error) {
	var problems models.Problems
	problems.Add("", reading)
	if actor.Role != models.PartnerUser { // who must not learn which addresses are staff's; approving checks again
		problems.Add("", users.CheckPICs(tx.DB, next.PICs))
	}
	problems.Add("", access.CheckKeyFree(tx.DB, next.PublicKey, partner.ID, models.Live))
	c := change{Payload: payload{BaseVersion: partner.Version, Dossier: &next}}
	c.After = next.Facts()

	if partner.Approved() {
		c.Kind, c.Before = models.ChangeDossier, partner.Dossier.Facts()
		c.Reason = models.Read(&problems, "reason", reason, models.ParseReason)
		if len(problems) == 0 && maps.Equal(next.Form(), partner.Dossier.Form()) {
			return change{}, errUnchanged
		}
		if slices.Contains(actor.Seats[partner.ID], models.PublicKeyPIC) && differOnlyInKeys(partner.Dossier, next) {
			c.Kind = models.ChangeKey
		}
	} else {
		c.Kind, partner.Name = models.ChangeRegistration, next.Company.Name
		c.Reason = models.Read(&problems, "reason", reason, models.Optional(models.ParseReason))
		if len(problems) == 0 {
			problems.Add("", partners.SaveApplicant(tx, &partner, models.PartnerAwaiting))
		}
	}
	c.PartnerID, c.Subject = partner.ID, partner.Object()
	return c, problems.Err()
}

// readDossier returns the dossier in force with the edits in form. If another version has been approved since
// the form was opened, only what was edited is carried over, so that the other's changes are not undone.
func readDossier(db *gorm.DB, actor models.Actor, partner models.Partner, form models.Form) (models.Dossier, error) {
	may := func(permission models.Permission) bool { return actor.CanFor(permission, partner.ID) }
	now := time.Now() // a PGP key is used by the machine's clock, so it is checked by that too
	opened, err := strconv.Atoi(form["version"])
	if err != nil || opened < 0 || opened >= partner.Version {
		return partner.Dossier.Edit(form, may, now)
	}
	base, err := partners.Version(db, partner.ID, opened)
	if err != nil {
		return models.Dossier{}, err
	}
	edited, err := base.Edit(form, may, now)
	if err != nil {
		return edited, err
	}
	return partner.Dossier.Edit(partner.Dossier.Replay(base, edited), may, now)
}

func differOnlyInKeys(before, after models.Dossier) bool {
	after.PublicKey, after.PGPKey = before.PublicKey, before.PGPKey
	return maps.Equal(before.Form(), after.Form())
}

// adoptDossier puts the version in force, then seats its people, then gives its clients their keys.
func (a *Approvals) adoptDossier(tx *store.Tx, by models.Agent, c change) error {
	before, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	if before.Version != c.Payload.BaseVersion {
		return errOutdated
	}
	partner, err := partners.Adopt(tx, by, before, *c.Payload.Dossier, c.ID)
	if err != nil {
		return err
	}
	if err := a.users.Seat(tx, by, partner.ID, before.Dossier.PICs, partner.Dossier.PICs); err != nil {
		return err
	}
	return a.access.Follow(tx, by, partner, before.Dossier)
}

// endApplication marks a partner whose registration has ended without approval.
func endApplication(tx *store.Tx, c change, status models.ChangeStatus) error {
	outcomes := map[models.ChangeStatus]models.PartnerStatus{
		models.ChangeRejected: models.PartnerRejected, models.ChangeWithdrawn: models.PartnerWithdrawn,
	}
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if outcome, ends := outcomes[status]; err == nil && ends && !partner.Approved() {
		return partners.SaveApplicant(tx, &partner, outcome)
	}
	return err
}

// ProposeReinstatement asks for the end of a partner's suspension.
func (a *Approvals) ProposeReinstatement(ctx context.Context, actor models.Actor, partnerID int64, reason string) (int64, error) {
	if err := actor.RequireFor(models.ManagePartner, partnerID); err != nil {
		return 0, err
	}
	return a.propose(ctx, actor, func(tx *store.Tx) (change, error) {
		partner, err := partners.Find(tx.DB, partnerID)
		if err == nil && partner.Status != models.PartnerSuspended {
			err = partners.ErrNotSuspended
		}
		c := statusChange(models.ChangeReinstatement, partner.Object(), partner.Status, models.PartnerActive)
		c.PartnerID = partnerID
		return c, errors.Join(err, c.explain(reason))
	})
}

func reinstate(tx *store.Tx, by models.Agent, c change) error {
	partner, err := partners.Find(tx.DB, c.PartnerID)
	if err != nil {
		return err
	}
	return partners.Reinstate(tx, by, partner, c.Reason)
}

package serviceaccounts

import (
	"context"
	"fmt"
	"strconv"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// TermsInput is an account's terms, and why they are proposed.
type TermsInput struct {
	models.Input
	Terms  models.ServiceAccountTerms
	Reason string
}

var errEnded = models.Refuse(models.Conflict, "error.account_ended")

// Propose asks for a new account, which the actor will own. A PIC of one partner
// need not name it.
func (a *Accounts) Propose(
	ctx context.Context,
	actor models.Actor,
	input TermsInput,
) (int64, error) {
	if err := actor.Require(models.UseConsole); err != nil {
		return 0, err
	}
	if actor.Role != models.PartnerUser || len(actor.Seats) == 1 {
		input.Terms.PartnerID = actor.Seats.Sole()
	}
	return a.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		var problems models.Problems
		name := models.Read(&problems, "account_name", input.Terms.Name, models.ParseServiceAccountName)
		namesakes, err := named(tx, input.Terms.PartnerID, name)
		if err != nil {
			return approvals.Proposal{}, err
		}
		if len(namesakes) > 0 {
			problems.Add("account_name", models.Refuse(models.Conflict, "error.account_name_taken"))
		}
		input.Terms.Name = name
		input.Terms.Replaces = false
		input.Terms.OverlapDays = 0
		return a.draft(tx, actor, input, problems)
	})
}

// ProposeReplacement asks for another account under an account's name, which the actor
// will own. The old token works until the overlap has passed.
func (a *Accounts) ProposeReplacement(
	ctx context.Context,
	actor models.Actor,
	id int64,
	input TermsInput,
) (int64, error) {
	if err := actor.Require(models.UseConsole); err != nil {
		return 0, err
	}
	return a.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		replaced, err := findVisible(tx.DB, actor, id)
		if err != nil {
			return approvals.Proposal{}, err
		}
		if err := checkReplaceable(tx, actor, replaced); err != nil {
			return approvals.Proposal{}, err
		}
		input.Terms.PartnerID = replaced.Terms.PartnerID
		input.Terms.Name = replaced.Terms.Name
		input.Terms.Replaces = true
		change, err := a.draft(tx, actor, input, nil)
		if err != nil {
			return approvals.Proposal{}, err
		}
		// It has no facts from before, so the second person sees all of the terms.
		change.After["overlap_days"] = strconv.Itoa(input.Terms.OverlapDays)
		return change, nil
	})
}

// checkReplaceable refuses someone who could not own an account, or another that has its
// name now, and that a replacement would end too.
func checkReplaceable(tx *store.Tx, actor models.Actor, account models.ServiceAccount) error {
	namesakes, err := named(tx, account.Terms.PartnerID, account.Terms.Name)
	if err != nil {
		return err
	}
	for _, ended := range append(namesakes, account) {
		if !ended.Terms.OpenTo(actor) {
			return models.ErrForbidden
		}
	}
	return nil
}

// draft checks all of the input but its name, whose problems the caller has found.
func (a *Accounts) draft(
	tx *store.Tx,
	owner models.Actor,
	input TermsInput,
	problems models.Problems,
) (approvals.Proposal, error) {
	services, err := a.approvals.Catalogue(tx.DB)
	if err != nil {
		return approvals.Proposal{}, err
	}
	problems = append(problems, input.ParseErrors...)
	terms := input.Terms
	checkScopes(&problems, owner, &terms, services)
	models.Validate(&problems, "account_addresses", terms.Addresses, checkAddresses)
	terms.LastDay = models.Read(&problems, "account_last_day", terms.LastDay, lastDayAfter(tx.Now))
	overlap := models.DaysBetween(0, models.MaxOverlapDays)
	models.Validate(&problems, "overlap_days", terms.OverlapDays, overlap)
	reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
	if err := problems.Err(); err != nil {
		return approvals.Proposal{}, err
	}

	change := models.Change{
		Kind: models.ChangeServiceAccount,
		Subject: models.Object{
			Kind: models.ObjectProposedServiceAccount,
			ID:   terms.Name,
			Name: terms.Name,
		},
		After:  terms.Facts(),
		Reason: reason,
	}
	change.After["account_owner"] = owner.Name
	if terms.PartnerID != 0 {
		if err := assignToPartner(tx, &change, terms.PartnerID); err != nil {
			return approvals.Proposal{}, err
		}
	}
	return approvals.Proposal{Change: change, Payload: approvals.Payload{ServiceAccount: &terms}}, nil
}

// assignToPartner turns a change into one that asks for a partner's own account.
func assignToPartner(tx *store.Tx, change *models.Change, partnerID int64) error {
	partner, err := partners.Find(tx.DB, partnerID)
	if err != nil {
		return err
	}
	if !partner.Approved() || partner.Ended() {
		return approvals.ErrStage
	}
	change.Kind = models.ChangePartnerAccount
	change.PartnerID = partner.ID
	change.Subject.ID = partner.Object().ID + "/" + change.Subject.ID
	change.Subject.Name = partner.Name + " · " + change.Subject.Name
	return nil
}

// grant stores an approved account, which has no token until its owner collects one.
func (a *Accounts) grant(tx *store.Tx, by models.Agent, change approvals.Proposal) error {
	account := models.ServiceAccount{
		Terms:       *change.Payload.ServiceAccount,
		ChangeID:    change.ID,
		OwnerID:     change.ProposedBy,
		OwnerAccess: change.ProposedWith,
	}
	if !tx.Now.Before(account.ExpiresAt()) {
		return approvals.ErrOutdated
	}
	if err := table.Insert(tx, &account); err != nil {
		return fmt.Errorf("storing the service account: %w", err)
	}
	owner, err := findOwner(tx.DB, account.OwnerID)
	if err != nil {
		return err
	}
	letter := mail.Letter{To: owner, Template: mail.AccountReady, Values: valuesOf(account)}
	if err := a.outbox.Send(tx, letter); err != nil {
		return err
	}
	return audit.Record(tx, models.Event{
		Action:    actionGranted,
		Actor:     by,
		Object:    account.Object(),
		PartnerID: account.Terms.PartnerID,
		Reason:    change.Reason,
		After:     change.After,
	})
}

// Revoke ends an account at once. It takes one person.
func (a *Accounts) Revoke(ctx context.Context, actor models.Actor, id int64, reason string) error {
	return a.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		account, err := findVisible(tx.DB, actor, id)
		if err != nil {
			return err
		}
		if !account.RevocableBy(actor) {
			return models.ErrForbidden
		}
		reason, err := models.ReadOne("reason", reason, models.ParseReason)
		if err != nil {
			return err
		}
		if account.StatusAt(tx.Now).Ended() {
			return errEnded
		}
		return a.end(tx, actor.Agent(), account, models.AccountRevoked, reason)
	})
}

// end records that an account has ended. Its keepers are told, unless a replacement
// has ended it: its program does not work until one of them acts.
func (a *Accounts) end(
	tx *store.Tx,
	by models.Agent,
	account models.ServiceAccount,
	why models.ServiceAccountStatus,
	reason string,
) error {
	err := table.Edit(tx, account.ID, func(stored *models.ServiceAccount) {
		stored.EndedAt = tx.Now
		stored.Ending = why
	})
	if err != nil {
		return fmt.Errorf("ending the service account: %w", err)
	}
	if why != models.AccountReplaced {
		values := valuesOf(account)
		values["Ending"] = string(why)
		if err := a.mailKeepers(tx, account, mail.AccountEnded, values); err != nil {
			return err
		}
	}
	return audit.Record(tx, models.Event{
		Action:    actionEnded,
		Actor:     by,
		Object:    account.Object(),
		PartnerID: account.Terms.PartnerID,
		Reason:    reason,
		After:     models.Facts{"status": string(why)},
	})
}

// valuesOf returns what every letter about an account mentions.
func valuesOf(account models.ServiceAccount) map[string]string {
	return map[string]string{
		"AccountID": account.Object().ID,
		"Account":   account.Terms.Name,
		"Time":      models.Moment(account.ExpiresAt()),
	}
}

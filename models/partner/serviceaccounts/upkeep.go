package serviceaccounts

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

type upkeepJob struct{}

func (upkeepJob) Kind() string { return "keep_service_accounts" }

// Upkeep records the ends that have come, and reminds the admins of those that are
// near. Nothing depends on it: each account is checked when it is used.
func (a *Accounts) Upkeep(ctx context.Context) error {
	accounts, err := findAll(a.db.Session(ctx), noEndRecorded)
	if err != nil {
		return err
	}
	for _, account := range accounts {
		switch status := account.StatusAt(a.db.Now()); {
		case status.Ended():
			err = a.recordEnd(ctx, account.ID)
		case status == models.AccountActive:
			err = a.remind(ctx, account)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *Accounts) recordEnd(ctx context.Context, id int64) error {
	return a.db.WriteExclusive(ctx, models.Actor{}, func(tx *store.Tx) error {
		account, err := find(tx.DB, id)
		if err != nil {
			return err
		}
		status := account.StatusAt(tx.Now)
		if account.Ending != "" || !status.Ended() {
			return nil
		}
		return a.end(tx, models.System, account, status, "")
	})
}

// remind mails every admin, since the owner may be away and any of them can replace it.
func (a *Accounts) remind(ctx context.Context, account models.ServiceAccount) error {
	return a.db.Write(ctx, func(tx *store.Tx) error {
		subject := "service_account/" + account.Object().ID
		due, err := access.ClaimReminder(tx, subject, account.ExpiresAt())
		if err != nil {
			return err
		}
		if !due {
			return nil
		}
		return a.users.NotifyStaff(tx, models.Administer, mail.AccountExpiring, valuesOf(account))
	})
}

package backends

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// SettingsInput is a backend's settings, and why they are proposed.
type SettingsInput struct {
	models.Input
	Code     string // of a new backend
	Settings models.BackendSettings
	Key      keys.Secret // of the client certificate; zero keeps the one in force
	Reason   string
}

// Propose asks for a new backend, or for other settings of the one with that code,
// which also ends any pause.
func (b *Backends) Propose(
	ctx context.Context,
	actor models.Actor,
	code string,
	input SettingsInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return b.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		var problems models.Problems
		current, err := backendFor(tx, &problems, code, input.Code)
		if err != nil {
			return approvals.Proposal{}, err
		}
		problems = append(problems, input.ParseErrors...)
		next := input.Settings.Checked(&problems)
		checkAddresses(&problems, next)
		problems.Add("backend_key", b.setKey(tx, &next, current.Settings, input.Key))
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		if err := problems.Err(); err != nil {
			return approvals.Proposal{}, err
		}
		return draft(current, next, reason)
	})
}

// backendFor returns the backend with that code or, with none, one that does not
// exist yet under the code that was typed.
func backendFor(
	tx *store.Tx,
	problems *models.Problems,
	code, typed string,
) (models.Backend, error) {
	if code != "" {
		return find(tx.DB, code)
	}
	code = models.Read(problems, "backend", typed, models.ParseBackendCode)
	taken, err := store.Exists(tx.Table("backends").Where("code = ?", code))
	if err != nil {
		return models.Backend{}, fmt.Errorf("looking for the backend's code: %w", err)
	}
	if taken {
		problems.Add("backend", models.Refuse(models.Conflict, "error.backend_code_taken"))
	}
	return models.Backend{Code: code}, nil
}

func checkAddresses(problems *models.Problems, settings models.BackendSettings) {
	if settings.URL != "" {
		problems.Add("base_url", egress.CheckPeerURL(settings.Ranges, settings.URL))
	}
	if settings.SandboxURL != "" {
		problems.Add("sandbox_url", egress.CheckPeerURL(settings.Ranges, settings.SandboxURL))
	}
}

// setKey names the private key of next's certificate: the one given, which it puts
// in the vault, or else the one in force.
func (b *Backends) setKey(
	tx *store.Tx,
	next *models.BackendSettings,
	current models.BackendSettings,
	given keys.Secret,
) error {
	mismatch := models.Refuse(models.Invalid, "error.backend_key")
	if next.Certificate == "" && given.IsZero() {
		return nil
	}
	if !given.IsZero() {
		if _, err := keys.TLSIdentity(next.Certificate, given); err != nil {
			return mismatch
		}
		next.KeyName = "backend/" + rand.Text()
		return b.vault.Put(tx, next.KeyName, given)
	}

	if current.KeyName == "" {
		return models.ErrRequired
	}
	kept, err := b.vault.Get(tx.DB, current.KeyName)
	if err != nil {
		return fmt.Errorf("reading the backend's private key: %w", err)
	}
	if _, err := keys.TLSIdentity(next.Certificate, kept); err != nil {
		return mismatch
	}
	next.KeyName = current.KeyName
	return nil
}

func draft(
	current models.Backend,
	next models.BackendSettings,
	reason string,
) (approvals.Proposal, error) {
	change := models.Change{
		Kind:    models.ChangeBackend,
		Subject: current.Object(),
		After:   next.Facts(),
		Reason:  reason,
	}
	if current.ID != 0 {
		change.Before = current.Settings.Facts()
		change.Before["status"] = current.Status()
		change.After["status"] = models.Backend{Paused: false}.Status()
	}
	if maps.Equal(change.Before, change.After) {
		return approvals.Proposal{}, approvals.ErrUnchanged
	}
	return approvals.Proposal{Change: change, Payload: approvals.Payload{Backend: &next}}, nil
}

func (b *Backends) warnings(
	_ *gorm.DB,
	_ models.Actor,
	change approvals.Proposal,
) ([]*models.Error, error) {
	proposed := models.Backend{Code: change.Subject.ID, Settings: *change.Payload.Backend}
	return proposed.Warnings(b.db.Now()), nil
}

// apply makes a backend, or gives one new settings and ends any pause.
func (b *Backends) apply(tx *store.Tx, by models.Agent, change approvals.Proposal) error {
	next := models.Backend{Code: change.Subject.ID, Settings: *change.Payload.Backend}
	former, err := find(tx.DB, next.Code)
	switch {
	case errors.Is(err, models.ErrNotFound):
		err = table.Insert(tx, &next)
	case err == nil:
		err = table.Edit(tx, former.ID, func(stored *models.Backend) {
			stored.Settings = next.Settings
			stored.Paused = false
		})
	}
	if err != nil {
		return fmt.Errorf("saving the backend: %w", err)
	}
	if err := b.deleteKey(tx, former.Settings, next.Settings); err != nil {
		return err
	}
	before, after := models.Differences(change.Before, change.After)
	return audit.Record(tx, models.Event{
		Action: actionBackendSet,
		Actor:  by,
		Object: next.Object(),
		Reason: change.Reason,
		Before: before,
		After:  after,
	})
}

func (b *Backends) discard(tx *store.Tx, change approvals.Proposal) error {
	current, err := find(tx.DB, change.Subject.ID)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	return b.deleteKey(tx, *change.Payload.Backend, current.Settings)
}

// deleteKey deletes the private key of settings that will not be used, unless those
// in force have it too.
func (b *Backends) deleteKey(tx *store.Tx, unused, inForce models.BackendSettings) error {
	if unused.KeyName == "" || unused.KeyName == inForce.KeyName {
		return nil
	}
	return b.vault.Delete(tx, unused.KeyName)
}

// Pause stops all calls to a backend, until two people agree to go on. It closes the
// changes that wait for the backend, which would end the pause without showing it.
func (b *Backends) Pause(ctx context.Context, actor models.Actor, code, reason string) error {
	if err := actor.Require(models.OperateBackends); err != nil {
		return err
	}
	reason, err := models.ReadOne("reason", reason, models.ParseReason)
	if err != nil {
		return err
	}
	return b.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		backend, err := find(tx.DB, code)
		if err != nil {
			return err
		}
		if backend.Paused {
			return nil
		}
		err = table.Edit(tx, backend.ID, func(stored *models.Backend) { stored.Paused = true })
		if err != nil {
			return fmt.Errorf("pausing the backend: %w", err)
		}
		err = audit.Record(tx, models.Event{
			Action: actionBackendPaused,
			Actor:  actor.Agent(),
			Object: backend.Object(),
			Reason: reason,
		})
		if err != nil {
			return err
		}
		pause := models.Change{Kind: models.ChangeBackend, Subject: backend.Object()}
		return b.approvals.OvertakeRivals(tx, actor.Agent(), approvals.Proposal{Change: pause})
	})
}

package feeds

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// SettingsInput is a destination's settings, and why they are proposed.
type SettingsInput struct {
	models.Input
	Code     string // of a new destination
	Settings models.FeedSettings
	Secret   keys.Secret // that signs HTTPS requests; zero keeps the one in force
	Reason   string
}

const (
	maxFeeds       = 20 // that are not stopped
	minSecretBytes = 32
	maxSecretBytes = 200
)

// Propose asks for a new destination, or for other settings of the one with that code,
// which also resumes it. Narrowing takes two people too, since it blinds the destination.
func (f *Feeds) Propose(
	ctx context.Context,
	actor models.Actor,
	code string,
	input SettingsInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return f.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		var problems models.Problems
		current, err := feedFor(tx, &problems, code, input.Code)
		if err != nil {
			return approvals.Proposal{}, err
		}
		problems = append(problems, input.ParseErrors...)
		next := input.Settings.Checked(&problems)
		problems.Add("feed_address", checkAddress(next))
		problems.Add("feed_secret", f.setSecret(tx, &next, current.Settings, input.Secret))
		reason := models.Read(&problems, "reason", input.Reason, models.ParseReason)
		if err := problems.Err(); err != nil {
			return approvals.Proposal{}, err
		}
		if err := checkRoom(tx, current.Code); err != nil {
			return approvals.Proposal{}, err
		}
		return draft(current, next, reason)
	})
}

// feedFor returns the feed with that code or, with none, one that does not exist yet
// under the code that was typed.
func feedFor(tx *store.Tx, problems *models.Problems, code, typed string) (models.Feed, error) {
	if code != "" {
		return find(tx.DB, code)
	}
	code = models.Read(problems, "feed_code", typed, models.ParseBackendCode)
	_, err := find(tx.DB, code)
	if err == nil {
		problems.Add("feed_code", models.Refuse(models.Conflict, "error.feed_code_taken"))
	} else if !errors.Is(err, models.ErrNotFound) {
		return models.Feed{}, err
	}
	return models.Feed{Code: code}, nil
}

// checkRoom refuses to run the feed with that code beside maxFeeds others.
func checkRoom(tx *store.Tx, code string) error {
	all, err := table.All(tx.Order("id"))
	if err != nil {
		return fmt.Errorf("listing the destinations of events: %w", err)
	}
	running := 0
	for _, other := range all {
		if !other.Stopped() && other.Code != code {
			running++
		}
	}
	if running >= maxFeeds {
		tooMany := models.Refuse(models.Conflict, "error.too_many_feeds")
		return tooMany.With("Count", fmt.Sprint(maxFeeds))
	}
	return nil
}

func checkAddress(settings models.FeedSettings) error {
	if settings.Address == "" {
		return nil
	}
	if settings.Transport == models.FeedHTTPS {
		return egress.CheckPeerURL(settings.Ranges, settings.Address)
	}
	return egress.CheckPeerURL(settings.Ranges, "https://"+settings.Address)
}

func secretName(settings models.FeedSettings) string { return "feed/" + settings.SecretID }

// setSecret names next's secret: the one given, which it puts in the vault, or else the
// one in force.
func (f *Feeds) setSecret(
	tx *store.Tx,
	next *models.FeedSettings,
	current models.FeedSettings,
	given keys.Secret,
) error {
	if next.Transport != models.FeedHTTPS {
		return nil
	}
	if given.IsZero() && current.SecretID != "" {
		next.SecretID = current.SecretID
		return nil
	}
	if size := len(given.Reveal()); size < minSecretBytes || size > maxSecretBytes {
		return models.Refuse(models.Invalid, "error.feed_secret")
	}
	next.SecretID = rand.Text()[:12]
	return f.vault.Put(tx, secretName(*next), given)
}

func draft(
	current models.Feed,
	next models.FeedSettings,
	reason string,
) (approvals.Proposal, error) {
	change := models.Change{
		Kind:    models.ChangeFeed,
		Subject: current.Object(),
		After:   next.Facts(),
		Reason:  reason,
	}
	if current.ID != 0 {
		change.Before = current.Settings.Facts()
	}
	if current.Stopped() {
		change.Before["status"] = "stopped"
		change.After["status"] = "active"
	}
	if maps.Equal(change.Before, change.After) {
		return approvals.Proposal{}, approvals.ErrUnchanged
	}
	return approvals.Proposal{Change: change, Payload: approvals.Payload{Feed: &next}}, nil
}

func warnings(_ *gorm.DB, _ models.Actor, change approvals.Proposal) ([]*models.Error, error) {
	var found []*models.Error
	if change.Payload.Feed.Numbers == models.FeedUnmasked {
		found = append(found, models.Refuse(models.Invalid, "warning.feed_unmasked"))
	}
	former := change.Before["feed_address"]
	if former != "" && former != change.Payload.Feed.Address {
		moved := models.Refuse(models.Invalid, "warning.feed_moved")
		found = append(found, moved.With("Address", former))
	}
	return found, nil
}

// apply makes a feed, or gives one new settings and resumes it from its cursor.
func (f *Feeds) apply(tx *store.Tx, by models.Agent, change approvals.Proposal) error {
	next := models.Feed{Code: change.Subject.ID, Settings: *change.Payload.Feed}
	if err := checkRoom(tx, next.Code); err != nil { // others may have been approved meanwhile
		return err
	}
	former, err := find(tx.DB, next.Code)
	switch {
	case errors.Is(err, models.ErrNotFound):
		err = insertAtEnd(tx, &next)
	case err == nil:
		err = table.Edit(tx, former.ID, func(stored *models.Feed) {
			stored.Settings = next.Settings
			stored.StoppedAt = time.Time{}
			stored.StoppedBy = ""
			stored.StopReason = ""
			stored.ToldOfStop = false
		})
	}
	if err != nil {
		return fmt.Errorf("saving the destination: %w", err)
	}
	if err := f.deleteSecret(tx, former.Settings, next.Settings); err != nil {
		return err
	}
	before, after := models.Differences(change.Before, change.After)
	return audit.Record(tx, models.Event{
		Action: actionSet,
		Actor:  by,
		Object: next.Object(),
		Reason: change.Reason,
		Before: before,
		After:  after,
	})
}

// insertAtEnd stores a feed that begins with what happens from now on.
func insertAtEnd(tx *store.Tx, feed *models.Feed) (err error) {
	feed.AuditCursor, err = audit.Size(tx)
	if err != nil {
		return err
	}
	feed.NoticeCursor, err = lastNotice(tx)
	if err != nil {
		return err
	}
	return table.Insert(tx, feed)
}

func (f *Feeds) discard(tx *store.Tx, change approvals.Proposal) error {
	current, err := find(tx.DB, change.Subject.ID)
	if err != nil && !errors.Is(err, models.ErrNotFound) {
		return err
	}
	return f.deleteSecret(tx, *change.Payload.Feed, current.Settings)
}

// deleteSecret deletes the secret of settings that will not be used, unless those in
// force have it too.
func (f *Feeds) deleteSecret(tx *store.Tx, unused, inForce models.FeedSettings) error {
	if unused.SecretID == "" || unused.SecretID == inForce.SecretID {
		return nil
	}
	return f.vault.Delete(tx, secretName(unused))
}

// Stop sends a destination nothing more but the news of that, until two people resume it.
// It closes the changes that wait for it, which would resume it without showing that.
func (f *Feeds) Stop(ctx context.Context, actor models.Actor, code, reason string) error {
	if err := actor.Require(models.StopFeed); err != nil {
		return err
	}
	reason, err := models.ReadOne("reason", reason, models.ParseReason)
	if err != nil {
		return err
	}
	return f.db.WriteExclusive(ctx, actor, func(tx *store.Tx) error {
		feed, err := find(tx.DB, code)
		if err != nil || feed.Stopped() {
			return err
		}
		err = table.Edit(tx, feed.ID, func(stored *models.Feed) {
			stored.StoppedAt = tx.Now
			stored.StoppedBy = actor.Name
			stored.StopReason = reason
		})
		if err != nil {
			return fmt.Errorf("stopping the destination: %w", err)
		}
		err = audit.Record(tx, models.Event{
			Action: actionStopped,
			Actor:  actor.Agent(),
			Object: feed.Object(),
			Reason: reason,
		})
		if err != nil {
			return err
		}
		stop := models.Change{Kind: models.ChangeFeed, Subject: feed.Object()}
		return f.approvals.OvertakeRivals(tx, actor.Agent(), approvals.Proposal{Change: stop})
	})
}

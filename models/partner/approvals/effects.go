package approvals

import (
	"fmt"
	"maps"
	"slices"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// Effect is what a kind of change does.
type Effect struct {
	// Apply runs in the approval's transaction. It returns ErrOutdated if its
	// subject is no longer as the change shows it.
	Apply func(*store.Tx, models.Agent, Proposal) error

	// Discard, if set, clears away what proposing has stored, such as a secret,
	// when the change will never take effect.
	Discard func(*store.Tx, Proposal) error

	// Warn, if set, returns what the reader of an open change should know of its
	// consequences, as things stand now.
	Warn func(*gorm.DB, models.Actor, Proposal) ([]*models.Error, error)

	// NoRivals says that approving such a change leaves the others of its subject
	// waiting.
	NoRivals bool

	// Overtakes, if set, reports whether approving one change makes another of its
	// subject out of date. Otherwise any other of its kind is.
	Overtakes func(approved, other Proposal) bool
}

// apply runs a change's effect. Each event that the effect records names the change.
func (a *Approvals) apply(tx *store.Tx, by models.Agent, c Proposal) error {
	effect, known := a.effects[c.Kind]
	if !known {
		return fmt.Errorf("change %d is of an unknown kind, %q", c.ID, c.Kind)
	}
	by.ChangeID = c.ID
	return effect.Apply(tx, by, c)
}

// ownEffects has the kinds that this package proposes. Each function follows the
// command that proposes its kind, but for adoptDossier, which is in adopt.go.
func (a *Approvals) ownEffects() map[models.ChangeKind]Effect {
	return map[models.ChangeKind]Effect{
		models.ChangeRegistration:  {Apply: a.adoptDossier},
		models.ChangeSandbox:       {Apply: a.grantSandbox},
		models.ChangeDossier:       {Apply: a.adoptDossier},
		models.ChangeKey:           {Apply: a.adoptDossier},
		models.ChangeSecret:        {Apply: a.issueSecret},
		models.ChangeKeyPolicy:     {Apply: setKeyPolicy},
		models.ChangeProviderKey:   {Apply: a.rotateProviderKey, Warn: warnOfNoNotice},
		models.ChangeReinstatement: {Apply: a.reinstate},
		models.ChangeClientResumed: {Apply: a.resumeClient},
		models.ChangeCompleteBy:    {Apply: moveCompleteBy},
		models.ChangePICReset:      {Apply: a.reset},
		models.ChangeRanges:        {Apply: allowRanges},
		models.ChangeStaff:         {Apply: a.hire},
		models.ChangeStaffRole:     {Apply: changeRole},
		models.ChangeStaffReset:    {Apply: a.reset},
		models.ChangeMailServer:    {Apply: a.useMailServer, Discard: a.forgetMailPassword},
		models.ChangeSMSGateway:    {Apply: a.useSMSGateway, Discard: a.forgetSMSSecret},
		models.ChangeBranding:      {Apply: useBranding},
		models.ChangeApplications:  {Apply: openApplications},
		models.ChangeKeyImport:     a.keyImportEffect(),
		models.ChangeUnlisting:     {Apply: unlist},

		models.ChangeSignIn: {
			Apply: a.useSignIn, Discard: a.forgetDirectorySecret, Warn: warnOfSignIn,
		},
		models.ChangeMove: {
			Apply: a.moveIn, Discard: a.forgetMovingSecrets, Warn: warnOfMove, NoRivals: true,
		},
	}
}

// Register says what a kind of change does. It must be called before any other work.
func (a *Approvals) Register(kind models.ChangeKind, effect Effect) {
	a.effects[kind] = effect
}

// Kinds returns the kinds of change that have an effect.
func (a *Approvals) Kinds() []models.ChangeKind {
	return slices.Sorted(maps.Keys(a.effects))
}

// RecordSetting writes the event for a changed setting, which has no command of its
// own to write one.
func RecordSetting(tx *store.Tx, by models.Agent, c Proposal) error {
	before, after := models.Differences(c.Before, c.After)
	return audit.Record(tx, models.Event{
		Action: models.SettingChanged,
		Actor:  by,
		Object: c.Subject,
		Reason: c.Reason,
		Before: before,
		After:  after,
	})
}

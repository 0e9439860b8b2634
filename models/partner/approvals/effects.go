package approvals

import (
	"fmt"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
)

// effect is what a kind of change does.
type effect struct {
	// apply runs in the approval's transaction. It returns errOutdated if its subject is no longer as the change shows it.
	apply func(*store.Tx, models.Agent, change) error

	// discard clears away what proposing has stored, such as a secret, when the change will never take effect.
	discard func(*store.Tx, change) error
}

// effects has a row for each of models.ChangeKinds. Each function is beside the command that proposes its kind.
func (a *Approvals) effects() map[models.ChangeKind]effect {
	return map[models.ChangeKind]effect{
		models.ChangeRegistration:  {apply: a.adoptDossier},
		models.ChangeSandbox:       {apply: a.grantSandbox},
		models.ChangeDossier:       {apply: a.adoptDossier},
		models.ChangeKey:           {apply: a.adoptDossier},
		models.ChangeSecret:        {apply: a.issueSecret},
		models.ChangeKeyPolicy:     {apply: setKeyPolicy},
		models.ChangeProviderKey:   {apply: a.rotateProviderKey},
		models.ChangeReinstatement: {apply: a.reinstate},
		models.ChangePICReset:      {apply: a.reset},
		models.ChangeFunding:       {apply: a.fund},
		models.ChangeWithdrawal:    {apply: a.fund},
		models.ChangeCorrection:    {apply: a.fund},
		models.ChangeSettlement:    {apply: a.settle},
		models.ChangeUpstream:      {apply: a.setUpstream, discard: a.forgetUpstream},
		models.ChangeRanges:        {apply: allowRanges},
		models.ChangeReopening:     {apply: reopenTraffic},
		models.ChangeStaff:         {apply: a.hire},
		models.ChangeStaffRole:     {apply: changeRole},
		models.ChangeStaffReset:    {apply: a.reset},
		models.ChangeMailServer:    {apply: a.useMailServer, discard: a.forgetMailPassword},
		models.ChangeSMSGateway:    {apply: a.useSMSGateway, discard: a.forgetSMSSecret},
		models.ChangePINReset:      {apply: resetPIN},
		models.ChangeApplications:  {apply: openApplications},
		models.ChangeWallet:        {apply: reactivateWallet},
		models.ChangeWalletCaps:    {apply: setWalletCaps},
		models.ChangeLooserRule:    {apply: loosenRule},
		models.ChangeUnlisting:     {apply: unlist},
	}
}

func (a *Approvals) apply(tx *store.Tx, by models.Agent, c change) error {
	effect, known := a.effects()[c.Kind]
	if !known {
		return fmt.Errorf("change %d is of an unknown kind, %q", c.ID, c.Kind)
	}
	return effect.apply(tx, by, c)
}

// recordSetting writes the event for a setting, which has no command of its own to write one.
func recordSetting(tx *store.Tx, by models.Agent, c change) error {
	before, after := models.Differences(c.Before, c.After)
	return audit.Record(tx, models.Event{Action: models.SettingChanged, Actor: by, Object: c.Subject, Reason: c.Reason, Before: before, After: after})
}

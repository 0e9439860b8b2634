package approvals

import (
	"context"
	"maps"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/users"
	"github.com/gerbang-snap/gerbang/models/platform/openid"
)

// SignInInput is how staff are to sign in, and why.
type SignInInput struct {
	models.Input

	Policy    models.SignInPolicy
	Secret    keys.Secret // the directory's client secret
	Emergency []int64     // the staff who are to keep a password
	Reason    string
}

var errUntested = models.Refuse(models.Conflict, "error.directory_untested")

// ProposeSignIn asks to change how staff sign in.
func (a *Approvals) ProposeSignIn(
	ctx context.Context,
	actor models.Actor,
	input SignInInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		current, err := users.CurrentSettings(tx.DB)
		if err != nil {
			return Proposal{}, err
		}
		problems := input.Problems()
		policy := input.Policy
		policy.Directory = policy.Directory.Checked(&problems)
		if policy.Directory.On() {
			directory := &policy.Directory
			problems.Add("directory_issuer", egress.CheckPeerURL(directory.Ranges, directory.Issuer))
			directory.SecretID, err = a.directorySecret(tx, current.Directory, *directory, input.Secret)
			problems.Add("directory_secret", err)
		}
		if policy.PasskeysRequired && !a.users.TakesPasskeys() {
			problems.Add("passkeys_required", models.Refuse(models.Invalid, "error.passkey_address"))
		}
		next, err := users.SettingsOf(tx.DB, policy, input.Emergency)
		problems.Add("emergency_accounts", err)
		change := models.Change{
			Kind:    models.ChangeSignIn,
			Subject: models.SignInSetting,
			Before:  current.Facts(),
			After:   next.Facts(),
			Reason:  models.Read(&problems, "reason", input.Reason, models.ParseReason),
		}
		if err := problems.Err(); err != nil {
			return Proposal{}, err
		}
		if maps.Equal(change.Before, change.After) {
			return Proposal{}, ErrUnchanged
		}
		return Proposal{Change: change, Payload: Payload{SignIn: &policy, Emergency: input.Emergency}}, nil
	})
}

// directorySecret returns the SecretID of the next directory. The secret in force
// is kept only if nothing else changes, so that it cannot be sent to another host.
func (a *Approvals) directorySecret(
	tx *store.Tx,
	current, next models.Directory,
	typed keys.Secret,
) (string, error) {
	if !typed.IsZero() {
		return a.users.StoreSecret(tx, typed)
	}
	sameWay := current.Authorities == next.Authorities && slices.Equal(current.Ranges, next.Ranges)
	if !sameWay || current.Kind != next.Kind || !current.SameSubjects(next) {
		return "", models.ErrRequired
	}
	return current.SecretID, nil
}

func (a *Approvals) useSignIn(tx *store.Tx, by models.Agent, c Proposal) error {
	current, err := users.CurrentSettings(tx.DB)
	if err != nil {
		return err
	}
	if before, _ := models.Differences(c.Before, current.Facts()); len(before) > 0 {
		return ErrOutdated
	}
	next, err := users.SettingsOf(tx.DB, *c.Payload.SignIn, c.Payload.Emergency)
	if err != nil {
		return err
	}
	untested, err := users.AwaitsTest(tx.DB, next.Directory)
	if err != nil {
		return err
	}
	if untested {
		return errUntested
	}
	if err := a.users.UseSettings(tx, by, next); err != nil {
		return err
	}
	return RecordSetting(tx, by, c)
}

func (a *Approvals) forgetDirectorySecret(tx *store.Tx, c Proposal) error {
	return a.users.ForgetSecret(tx, c.Payload.SignIn.Directory)
}

func warnOfSignIn(db *gorm.DB, _ models.Actor, c Proposal) ([]*models.Error, error) {
	current, err := users.CurrentSettings(db)
	if err != nil {
		return nil, err
	}
	next, err := users.SettingsOf(db, *c.Payload.SignIn, c.Payload.Emergency)
	if err != nil && models.KindOf(err) == models.Invalid {
		return models.Refusals(err), nil
	}
	if err != nil {
		return nil, err
	}
	var warnings []*models.Error
	untested, err := users.AwaitsTest(db, next.Directory)
	if err != nil {
		return nil, err
	}
	if untested {
		warnings = append(warnings, errUntested)
	}
	if !current.Directory.SameSubjects(next.Directory) {
		warnings = append(warnings, models.Refuse(models.Invalid, "warning.staff_signed_out"))
	}
	stranded, err := users.Stranded(db, next)
	if err != nil || len(stranded) == 0 {
		return warnings, err
	}
	var names []string
	for _, person := range stranded {
		names = append(names, person.Name)
	}
	invited := models.Refuse(models.Invalid, "warning.staff_invited_anew")
	return append(warnings, invited.With("Names", strings.Join(names, ", "))), nil
}

// findTestable returns a waiting change that names a directory, to its proposer
// only. A rogue directory could pass anyone else on to the real one, and keep
// the code that signs them in.
func (a *Approvals) findTestable(
	ctx context.Context,
	actor models.Actor,
	id int64,
) (Proposal, error) {
	c, err := Find(a.db.Session(ctx), actor, id)
	if err != nil {
		return Proposal{}, err
	}
	if !c.TestableBy(actor) {
		return Proposal{}, models.Refuse(models.Conflict, "error.not_testable")
	}
	return c, nil
}

// TestSignInAddress returns where the proposer of a directory is to try it.
func (a *Approvals) TestSignInAddress(
	ctx context.Context,
	actor models.Actor,
	id int64,
	trip openid.Trip,
) (string, error) {
	c, err := a.findTestable(ctx, actor, id)
	if err != nil {
		return "", err
	}
	return a.users.TestAddress(ctx, c.Payload.SignIn.Directory, trip)
}

// FinishTestSignIn lets the change be approved, if the trip has worked.
func (a *Approvals) FinishTestSignIn(
	ctx context.Context,
	actor models.Actor,
	id int64,
	trip openid.Trip,
) error {
	c, err := a.findTestable(ctx, actor, id)
	if err != nil {
		return err
	}
	return a.users.FinishTest(ctx, actor, c.Object(), c.Payload.SignIn.Directory, trip)
}

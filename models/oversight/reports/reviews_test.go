package reports_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/forms"
)

func TestAReviewSignsOnlyTheListThatWasShownAndKeepsIt(t *testing.T) {
	w, ctx := New(t), t.Context()
	supervisor, auditor := w.As(models.Supervisor), w.As(models.Auditor)
	shown, err := w.Reports.Grants(ctx, supervisor)
	Must(t, err)
	Equal(t, "staff and PICs", len(shown), len(models.StaffRoles)+2)
	Equal(t, "a PIC's roles", fmt.Sprint(shown[len(shown)-1].PICRoles), fmt.Sprint(models.PICRoles))
	_, err = w.Reports.SignReview(ctx, auditor, forms.AccessReview(models.Form{"digest": shown.Digest()}))
	Refused(t, err, "error.forbidden")

	newcomer, err := w.Hire(ctx, "Baru Contoh", "baru@provider.example", models.Finance)
	Must(t, err)
	_, err = w.Reports.SignReview(ctx, supervisor, forms.AccessReview(models.Form{"digest": shown.Digest()}))
	Refused(t, err, "error.access_changed")

	shown, err = w.Reports.Grants(ctx, supervisor)
	Must(t, err)
	w.Clock.Advance(time.Minute)
	_, err = w.Users.SignInUnproven(ctx, newcomer.Origin, newcomer.Email)
	Must(t, err)
	id, err := w.Reports.SignReview(
		ctx,
		supervisor,
		forms.AccessReview(models.Form{"digest": shown.Digest(), "note": "Checked."}),
	)
	Must(t, err)
	Equal(
		t,
		"the events' digests",
		Value[string](
			w,
			`select string_agg(after->>'fingerprint', '') from audit_events where action = 'access_reviewed'`,
		),
		shown.Digest(),
	)

	Must(t, w.Users.LockOut(ctx, supervisor, newcomer.ID, "Has left."))
	kept, err := w.Reports.Review(ctx, auditor, id)
	Must(t, err)
	Equal(t, "the list that was kept", kept.Grants.Digest(), shown.Digest())
	now, err := w.Reports.Grants(ctx, auditor)
	Must(t, err)
	drifted := now.Since(kept.Grants)
	if len(drifted) != 1 || drifted[0].UserID != newcomer.ID || drifted[0].Drift != models.GrantEnded {
		t.Errorf("changed since: %v", drifted)
	}
}

func TestAReviewIsDueAtFirstAndThenEveryNinetyDays(t *testing.T) {
	w, ctx := New(t), t.Context()
	dueIn := func(days int) bool {
		last, err := w.Reports.LastReview(ctx, w.As(models.Auditor))
		Must(t, err)
		return last.DueAt(Start.AddDate(0, 0, days))
	}
	Equal(t, "with none", dueIn(0), true)
	_, err := w.SignReview(ctx, "")
	Must(t, err)
	Equal(t, "the day before", dueIn(89), false)
	Equal(t, "on the day", dueIn(90), true)
}

func TestDriftTellsNewAlteredAndEndedGrantsApart(t *testing.T) {
	pic := func(partnerID int64, roles ...models.PICRole) models.Grant {
		return models.Grant{UserID: 1, PartnerID: partnerID, PICRoles: roles}
	}
	earlier := models.Grants{pic(1, models.FraudPIC), pic(2, models.FraudPIC), pic(3, models.FraudPIC)}
	var got []string
	for _, grant := range (models.Grants{pic(1, models.FraudPIC), pic(2, models.PublicKeyPIC), pic(4, models.FraudPIC)}).Since(earlier) {
		got = append(got, fmt.Sprintf("%d %s", grant.PartnerID, grant.Drift))
	}
	Equal(t, "drift", fmt.Sprint(got), "[2 grant_altered 4 grant_added 3 grant_ended]")
}

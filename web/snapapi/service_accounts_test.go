package snapapi_test

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/serviceaccounts"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// works checks that a token is let in, by asking for a notification that does not exist.
func (n notifier) works() {
	n.t.Helper()
	n.get("none").is(n.t, http.StatusNotFound, "notification_unknown")
}

func (n notifier) isRefused(code string) {
	n.t.Helper()
	n.get("none").is(n.t, http.StatusUnauthorized, code)
}

func TestATokenIsShownOnceToItsOwnerAndEndsInEachOfItsWays(t *testing.T) {
	t.Parallel()
	a := start(t)
	ctx := t.Context()
	accounts := a.ServiceAccounts
	admin, supervisor := a.As(models.Admin), a.As(models.Supervisor)
	colleague, err := a.Hire(ctx, "Ade Admin", "ade@provider.example", models.Admin)
	Must(t, err)

	old := a.notifier(t, "Core Banking", nil)
	old.works()
	account, err := accounts.Get(ctx, admin, 1)
	Must(t, err)
	Equal(t, "its name", account.Terms.Name, "core-banking")
	Equal(t, "its last address", account.LastAddress, "127.0.0.1")
	Equal(t, "the token in a log", models.HideSecrets(old.token.RevealText()), "gsa_[secret]")
	_, err = accounts.Collect(ctx, admin, 1)
	Refused(t, err, "error.token_shown")
	_, err = accounts.Propose(ctx, admin, a.ServiceAccountInput("core-banking"))
	Refused(t, err, "error.account_name_taken")

	replacement := a.ServiceAccountInput("")
	replacement.Terms.OverlapDays = 2
	change, err := accounts.ProposeReplacement(ctx, colleague.Actor, 1, replacement)
	Must(t, a.Approve(ctx, change, err))
	a.AwaitMail(colleague.Email, "/service-accounts/2")
	_, err = accounts.Collect(ctx, admin, 2)
	Refused(t, err, "error.forbidden")
	newer := old
	newer.token, err = accounts.Collect(ctx, colleague.Actor, 2)
	Must(t, err)
	old.works()
	newer.works()

	revoked := a.notifier(t, "revoked", nil)
	Must(t, accounts.Revoke(ctx, supervisor, 3, "Leaked."))
	revoked.isRefused("token_revoked")
	elsewhere := a.notifier(t, "elsewhere", func(terms *models.ServiceAccountTerms) {
		terms.Addresses = models.Whitelist{netip.MustParsePrefix("127.0.0.2/32")}
	})
	elsewhere.get("none").is(t, http.StatusForbidden, "address_not_allowed")
	brief := a.notifier(t, "brief", func(terms *models.ServiceAccountTerms) {
		terms.LastDay = models.Day(Start.AddDate(0, 0, 1))
	})
	Must(t, accounts.Upkeep(ctx))
	Must(t, accounts.Upkeep(ctx))
	const reminders = `select count(*) from mails where template = 'account_expiring'`
	Equal(t, "reminders, for two admins", Value[int](a.World, reminders), 2)
	grants, err := a.Reports.Grants(ctx, supervisor)
	Must(t, err)
	var listed []int64
	for _, grant := range grants {
		if grant.ServiceAccountID != 0 {
			listed = append(listed, grant.ServiceAccountID)
		}
	}
	Equal(t, "in the access report", fmt.Sprint(listed), "[5 1 2 4]")
	Must(t, a.Users.LockOut(ctx, supervisor, colleague.ID, "Left."))
	newer.isRefused("token_ownerless")

	a.Clock.Advance(48 * time.Hour)
	old.isRefused("token_replaced")
	brief.isRefused("token_expired")
	Must(t, accounts.Upkeep(ctx))
	const endings = `select string_agg(ending, ',' order by id) from service_accounts`
	Equal(t, "endings", Value[string](a.World, endings), "replaced,ownerless,revoked,,expired")
	Must(t, a.VerifyAudit())
}

func TestWrongTokensAreLimitedAndAnEditedAccountIsFound(t *testing.T) {
	t.Parallel()
	a := start(t)
	right := a.notifier(t, "core", nil)
	wrong := right
	wrong.token = keys.Secret{}
	wrong.isRefused("token_missing")
	wrong.token = keys.RandomToken()
	for range 9 {
		wrong.isRefused("token_unknown")
	}
	wrong.get("none").is(t, http.StatusTooManyRequests, "many_wrong_tokens")
	right.works()
	a.Clock.Advance(time.Minute)
	wrong.isRefused("token_unknown")

	a.SQL(`update service_accounts set terms = jsonb_set(terms, '{last_day}', '"2099-01-01"')`)
	right.url = listen(t, a.Node()) // whose cache is empty
	right.isRefused("token_unknown")
	found := fmt.Sprint(a.VerifyAudit())
	Equal(t, "verification names it in: "+found, strings.Contains(found, "service_accounts/1"), true)
	unapproved := fmt.Sprint(a.Monitor.DB.Snapshot(t.Context(), serviceaccounts.Verify))
	Equal(t, "against its approval", unapproved,
		"service_accounts/1 is not what two people approved, in: last_day")
}

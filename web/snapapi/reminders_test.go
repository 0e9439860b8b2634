package snapapi_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

// mailsByDay runs upkeep twice on each of some days after from, and returns how many
// letters of a template someone has had by each.
func (a api) mailsByDay(
	t *testing.T,
	upkeep func(context.Context) error,
	template, to string,
	from time.Time,
	days ...int,
) string {
	query := fmt.Sprintf(`select count(*) from mails where template = '%s' and recipient = '%s'`,
		template, to)
	var counts []int
	for _, day := range days {
		a.Clock.Set(from.AddDate(0, 0, day))
		Must(t, upkeep(t.Context()))
		Must(t, upkeep(t.Context()))
		counts = append(counts, Value[int](a.World, query))
	}
	return fmt.Sprint(counts)
}

func TestAPICIsRemindedOfAnUncollectedPackageAWeekAndADayBeforeItExpires(t *testing.T) {
	t.Parallel()
	a := start(t)
	a.issueSecret(t, overlap("7", "first_use"))
	sent := a.mailsByDay(t, a.Access.Upkeep, "credential_ending", a.Alfa.PIC.Email,
		a.Clock.Now(), 6, 7, 12, 13, 14)
	Equal(t, "reminders", sent, "[0 1 1 2 2]")
}

func TestAPICIsRemindedOfAnOverlapsEndOnlyWhileTheOldKeyIsInUse(t *testing.T) {
	t.Parallel()
	a := start(t)
	a.nextKey(t, a.alfa, overlap("20", "creation"))
	began := a.Clock.Now()
	sent := func(upkeep func(context.Context) error, days ...int) string {
		return a.mailsByDay(t, upkeep, "credential_ending", a.Alfa.PIC.Email, began, days...)
	}
	useOldKey := func(ctx context.Context) error {
		expect(t, a.alfa.TokenRequest(), "2007300")
		Must(t, a.Access.Flush(ctx))
		return a.Access.Upkeep(ctx)
	}
	Equal(t, "while it is unused", sent(a.Access.Upkeep, 10), "[0]")
	Equal(t, "while it is used", sent(useOldKey, 11, 12, 13, 18, 19), "[1 1 2 2 3]")
	Equal(t, "at its end", sent(a.Access.Upkeep, 20), "[3]")
	expect(t, a.alfa.TokenRequest(), "4017300")
}

func TestAdminsAreRemindedThreeTimesOfAServiceAccountsEnd(t *testing.T) {
	t.Parallel()
	a := start(t)
	a.notifier(t, "core", func(terms *models.ServiceAccountTerms) {
		terms.LastDay = models.Day(Start.AddDate(0, 0, 40))
	})
	sent := a.mailsByDay(t, a.ServiceAccounts.Upkeep, "account_expiring", a.As(models.Admin).Email,
		Start, 10, 11, 33, 34, 39, 40, 41)
	Equal(t, "reminders", sent, "[0 1 1 2 2 3 3]")
}

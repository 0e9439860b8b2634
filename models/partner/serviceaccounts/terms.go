package serviceaccounts

import (
	"slices"
	"time"

	"github.com/gerbang-snap/gerbang/models"
)

// checkScopes normalises the scopes, and refuses any that exceed their owner's rights.
func checkScopes(
	problems *models.Problems,
	owner models.Actor,
	terms *models.ServiceAccountTerms,
	catalogue *models.Catalogue,
) {
	scopes := &terms.Scopes
	if scopes.Notifies() || len(scopes.Notify.Modes) > 0 {
		checkNotifyScope(problems, &scopes.Notify, catalogue)
	} else {
		scopes.Notify = models.NotifyScope{}
	}
	parse := models.SomeOf(models.APIScopes)
	if scopes.Notifies() {
		parse = models.Optional(parse)
	}
	scopes.API = models.Read(problems, "api_scopes", models.Join(scopes.API), parse)
	switch {
	case !owner.CanFor(models.UseConsole, terms.PartnerID):
		problems.Add("partner", models.ErrChoice)
	case !terms.OpenTo(owner):
		problems.Add("api_scopes", models.Refuse(models.Invalid, "error.scope_beyond_owner"))
	}
}

func checkNotifyScope(problems *models.Problems, scope *models.NotifyScope, c *models.Catalogue) {
	if len(scope.Services) == 0 {
		problems.Add("notify_services", models.Refuse(models.Invalid, "error.tick_some"))
	}
	scope.Services = slices.Compact(slices.Sorted(slices.Values(scope.Services)))
	for _, services := range scope.Services {
		if err := c.CheckNotificationScope(services); err != nil {
			problems.Add("notify_services", err)
			break
		}
	}
	modes := models.Join(scope.Modes)
	scope.Modes = models.Read(problems, "notify_modes", modes, models.SomeOf(models.Modes))
}

func checkAddresses(addresses models.Whitelist) error {
	if len(addresses) == 0 {
		return models.ErrRequired
	}
	return addresses.Check()
}

// lastDayAfter reads a day from today to the latest that an account may have.
func lastDayAfter(now time.Time) models.Parser[string] {
	return func(typed string) (string, error) {
		day, err := models.ParseDate(typed)
		if err != nil {
			return "", err
		}
		latest := models.Day(now.AddDate(0, 0, models.MaxServiceAccountDays))
		if day < models.Day(now) || day > latest {
			return "", models.Refuse(models.Invalid, "error.account_last_day").With("Day", latest)
		}
		return day, nil
	}
}

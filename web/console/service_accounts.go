package console

import (
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/forms"
	"github.com/gerbang-snap/gerbang/web/jsonapi"
)

func (c *Console) listServiceAccounts(r *request) error {
	accounts, err := c.ServiceAccounts.List(r.ctx, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(views.ServiceAccounts(accounts))
}

func (c *Console) serviceAccount(r *request) (models.ServiceAccount, error) {
	return c.ServiceAccounts.Get(r.ctx, r.Actor, r.ID("account"))
}

func (c *Console) jsonAPIURL() string { return c.Config.APIURL + jsonapi.Prefix }

func (c *Console) showServiceAccount(r *request) error {
	account, err := c.serviceAccount(r)
	if err != nil {
		return err
	}
	return r.Render(views.ServiceAccount(account, c.jsonAPIURL(), r.Form(nil)))
}

func (c *Console) aYearFromNow() string { return models.Day(c.Config.Now().AddDate(1, 0, 0)) }

func (c *Console) serviceAccountForm(r *request) error {
	initial := models.Form{"account_last_day": c.aYearFromNow()}
	var seats []models.Partner
	if len(r.Actor.Seats) > 1 {
		var err error
		seats, err = c.Partners.Names(r.ctx, r.Actor, models.ViewPartner)
		if err != nil {
			return err
		}
	}
	return r.Render(views.NewServiceAccount(seats, r.Form(initial)))
}

func (c *Console) proposeServiceAccount(r *request) error {
	change, err := c.ServiceAccounts.Propose(r.ctx, r.Actor, forms.ServiceAccount(r.typed))
	return r.Proposed(change, err, c.serviceAccountForm)
}

func (c *Console) replaceAccountForm(r *request) error {
	account, err := c.serviceAccount(r)
	if err != nil {
		return err
	}
	if !account.Terms.OpenTo(r.Actor) {
		return models.ErrForbidden
	}
	initial := models.Form(account.Terms.Facts())
	initial["account_last_day"] = c.aYearFromNow()
	initial["overlap_days"] = "7"
	return r.Render(views.ReplaceServiceAccount(account, r.Form(initial)))
}

func (c *Console) replaceAccount(r *request) error {
	input := forms.ServiceAccountReplacement(r.typed)
	change, err := c.ServiceAccounts.ProposeReplacement(r.ctx, r.Actor, r.ID("account"), input)
	return r.Proposed(change, err, c.replaceAccountForm)
}

// showAccountToken reads the account first: once the token is made, nothing may fail.
func (c *Console) showAccountToken(r *request) error {
	account, err := c.serviceAccount(r)
	if err != nil {
		return err
	}
	token, err := c.ServiceAccounts.Collect(r.ctx, r.Actor, account.ID)
	if err != nil {
		return r.Retry(err, c.showServiceAccount)
	}
	return r.Render(views.ServiceAccountToken(account, token, c.jsonAPIURL()))
}

func (c *Console) revokeAccountForm(r *request) error {
	account, err := c.serviceAccount(r)
	if err != nil {
		return err
	}
	if !account.RevocableBy(r.Actor) {
		return models.ErrForbidden
	}
	return r.Render(views.RevokeServiceAccount(account, r.Form(nil)))
}

func (c *Console) revokeAccount(r *request) error {
	err := c.ServiceAccounts.Revoke(r.ctx, r.Actor, r.ID("account"), r.typed["reason"])
	if err != nil {
		return r.Retry(err, c.revokeAccountForm)
	}
	return r.Done("done.account_revoked", paths.ServiceAccount(r.ID("account")))
}

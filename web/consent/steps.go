package consent

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// show renders the step that the visit is at, with what was wrong with the last form.
func (p pages) show(r *request, problem error) error {
	visit, err := p.Consents.Visit(r.ctx, r.Visitor)
	if err != nil {
		return err
	}
	form := ui.Form{Values: models.Form{"number": r.typed["number"]}, Err: problem}
	if visit.Step != models.Admitted {
		return r.render(views.ConsumerStep(r.Errand, visit, form))
	}
	links, err := p.Consents.Own(r.ctx, r.Visitor)
	if err != nil {
		return err
	}
	return r.render(views.OwnLinks(r.Errand, visit, links, form))
}

// act does what a form asks, and leads on.
func (p pages) act(r *request) error {
	switch views.Deed(r.typed[views.DeedField]) {
	case views.SendCode:
		token, err := p.Consents.Begin(r.ctx, r.Visitor, r.typed["number"])
		if err == nil {
			r.browser.SetCookie(visitCookie, token.RevealText())
		}
		return r.reload("", err)
	case views.ResendCode:
		return r.reload("done.code_resent", p.Consents.Resend(r.ctx, r.Visitor))
	case views.CheckCode:
		return r.reload("", p.Consents.CheckCode(r.ctx, r.Visitor, r.secret("sms_code")))
	case views.CheckPIN:
		return r.finish(p.Consents.CheckPIN(r.ctx, r.Visitor, r.secret("pin")))
	case views.SetPIN:
		return r.finish(
			p.Consents.SetPIN(r.ctx, r.Visitor, r.secret("new_pin"), r.secret("pin_again")),
		)
	case views.EndLink:
		return r.reload("done.unlinked", p.Consents.Withdraw(r.ctx, r.Visitor, r.typed["link"]))
	case views.StartOver:
		return r.reload("", p.leave(r))
	case views.Refuse:
		return r.finish("", p.leave(r))
	}
	return models.ErrChoice
}

func (p pages) leave(r *request) error {
	if err := p.Consents.Leave(r.ctx, r.Visitor); !errors.Is(err, consent.ErrVisitOver) {
		return err
	}
	return nil
}

// finish leads back to the partner, if one is waiting, with the auth code or with word that there is none.
func (r *request) finish(authCode string, err error) error {
	if err != nil || !r.Errand.Linking() {
		return r.reload("", err)
	}
	return r.redirect(snap.Redirect(r.Errand, authCode))
}

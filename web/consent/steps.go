package consent

import (
	"errors"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/consent"
	"github.com/gerbang-snap/gerbang/models/snap"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/ui"
)

// show renders the step that the visit is at, with what was wrong with the last
// form.
func (r *request) show(problem error) error {
	visit, err := r.pages.Consents.Visit(r.ctx, r.Visitor)
	if err != nil {
		return err
	}
	form := ui.Form{Values: models.Form{"number": r.typed["number"]}, Err: problem}
	if visit.Step != models.Admitted {
		return r.render(views.ConsumerStep(r.Request, visit, form))
	}
	links, err := r.pages.Consents.ConsumerLinks(r.ctx, r.Visitor)
	if err != nil {
		return err
	}
	return r.render(views.OwnLinks(r.Request, visit, links, form))
}

// act does what a form asks, and leads to the next page.
func (r *request) act() error {
	switch views.ConsumerAction(r.typed[views.ConsumerActionField]) {
	case views.SendCode:
		return r.sendCode()
	case views.ResendCode:
		return r.resendCode()
	case views.CheckCode:
		return r.checkCode()
	case views.CheckPIN:
		return r.checkPIN()
	case views.SetPIN:
		return r.setPIN()
	case views.EndLink:
		return r.endLink()
	case views.StartOver:
		return r.startOver()
	case views.Refuse:
		return r.refuse()
	}
	return models.ErrChoice
}

func (r *request) sendCode() error {
	token, err := r.pages.Consents.Begin(r.ctx, r.Visitor, r.typed["number"])
	if err != nil {
		return err
	}
	r.browser.SetCookie(visitCookie, token.RevealText())
	return r.reload()
}

func (r *request) resendCode() error {
	if err := r.pages.Consents.Resend(r.ctx, r.Visitor); err != nil {
		return err
	}
	r.browser.Flash("done.code_resent")
	return r.reload()
}

func (r *request) checkCode() error {
	code := r.secret("sms_code")
	if err := r.pages.Consents.CheckCode(r.ctx, r.Visitor, code); err != nil {
		return err
	}
	return r.reload()
}

func (r *request) checkPIN() error {
	authCode, err := r.pages.Consents.CheckPIN(r.ctx, r.Visitor, r.secret("pin"))
	if err != nil {
		return err
	}
	return r.finish(authCode)
}

func (r *request) setPIN() error {
	pin := r.secret("new_pin")
	again := r.secret("pin_again")
	authCode, err := r.pages.Consents.SetPIN(r.ctx, r.Visitor, pin, again)
	if err != nil {
		return err
	}
	return r.finish(authCode)
}

func (r *request) endLink() error {
	if err := r.pages.Consents.Withdraw(r.ctx, r.Visitor, r.typed["link"]); err != nil {
		return err
	}
	r.browser.Flash("done.unlinked")
	return r.reload()
}

func (r *request) startOver() error {
	if err := r.leave(); err != nil {
		return err
	}
	return r.reload()
}

func (r *request) refuse() error {
	if err := r.leave(); err != nil {
		return err
	}
	return r.finish("")
}

// leave ends the visit, unless it is over already.
func (r *request) leave() error {
	err := r.pages.Consents.Leave(r.ctx, r.Visitor)
	if errors.Is(err, consent.ErrVisitOver) {
		return nil
	}
	return err
}

// finish leads back to the partner, if one is waiting. With no auth code, the
// partner learns that the consumer has refused.
func (r *request) finish(authCode string) error {
	if !r.Request.Linking() {
		return r.reload()
	}
	return r.redirect(snap.Redirect(r.Request, authCode))
}

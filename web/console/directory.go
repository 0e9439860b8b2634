package console

import (
	"encoding/hex"
	"encoding/json"
	"fmt"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/platform/openid"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
	"github.com/gerbang-snap/gerbang/web/internal/browser"
)

const tripCookie = "gerbang_directory"

// purpose is why a browser has gone to the directory. It is kept in a cookie, and
// grants nothing: on the way back, the link or the session is checked again.
type purpose struct {
	Key    string `json:"key"`
	Next   string `json:"next,omitzero"`
	Link   string `json:"link,omitzero"`   // whose account is to be bound
	Bind   bool   `json:"bind,omitzero"`   // the account that is signed in
	Change int64  `json:"change,omitzero"` // whose directory is being tested
}

// leave sends the browser to the address that find gives for a new trip.
func (r *request) leave(why purpose, find func(openid.Trip) (string, error)) error {
	trip := openid.Trip{Key: keys.RandomToken()}
	address, err := find(trip)
	if err != nil {
		return r.directoryTrouble(err, why)
	}
	why.Key = trip.Key.RevealText()
	encoded, err := json.Marshal(why)
	if err != nil {
		return fmt.Errorf("encoding a cookie: %w", err)
	}
	r.browser.SetCookie(tripCookie, hex.EncodeToString(encoded))
	return r.Redirect(address)
}

func (c *Console) leaveForDirectory(r *request, why purpose) error {
	return r.leave(why, func(trip openid.Trip) (string, error) {
		return c.Users.DirectoryAddress(r.ctx, r.Actor.Origin, trip)
	})
}

func (c *Console) leaveToSignIn(r *request) error {
	const maxNext = 1500 // so that the cookie fits in a browser
	next := r.typed["next"]
	if len(next) > maxNext {
		next = ""
	}
	return c.leaveForDirectory(r, purpose{Next: next})
}

func (c *Console) leaveToEnrol(r *request) error {
	if _, err := c.Users.Invitation(r.ctx, r.Token()); err != nil {
		return err
	}
	return c.leaveForDirectory(r, purpose{Link: r.Token().RevealText()})
}

func (c *Console) leaveToBind(r *request) error {
	return c.leaveForDirectory(r, purpose{Bind: true})
}

func (c *Console) leaveToTest(r *request) error {
	id := r.ID("change")
	return r.leave(purpose{Change: id}, func(trip openid.Trip) (string, error) {
		return c.Approvals.TestSignInAddress(r.ctx, r.Actor, id, trip)
	})
}

func (c *Console) returnFromDirectory(r *request) error {
	// A cookie that cannot be read has no key, which the trip refuses.
	var why purpose
	encoded, _ := hex.DecodeString(r.browser.Cookie(tripCookie))
	_ = json.Unmarshal(encoded, &why)
	trip := openid.Trip{
		Key:   keys.SecretText(why.Key),
		State: r.typed["state"],
		Code:  r.Secret("code"),
	}
	if err := trip.CheckState(); err != nil {
		return r.directoryTrouble(err, purpose{})
	}
	r.browser.SetCookie(tripCookie, "")
	if why.Change != 0 {
		if err := c.Approvals.FinishTestSignIn(r.ctx, r.Actor, why.Change, trip); err != nil {
			return r.directoryTrouble(err, why)
		}
		return r.Done("done.directory_tested", paths.Change(why.Change))
	}
	session, err := c.finishTrip(r, why, trip)
	if err != nil {
		return r.directoryTrouble(err, why)
	}
	if err := c.replaceSession(r, session); err != nil {
		return err
	}
	if why.Link != "" || why.Bind {
		return r.Done("done.bound", paths.Home)
	}
	return r.Redirect(local(why.Next))
}

func (c *Console) finishTrip(r *request, why purpose, trip openid.Trip) (keys.Secret, error) {
	if why.Link != "" {
		return c.Users.BindInvitee(r.ctx, r.Actor.Origin, trip, keys.SecretText(why.Link))
	}
	if why.Bind {
		return c.Users.BindEmergency(r.ctx, r.Actor, trip)
	}
	return c.Users.SignInByDirectory(r.ctx, r.Actor.Origin, trip)
}

// directoryTrouble says why a trip has failed, and leads back to where it began.
func (r *request) directoryTrouble(err error, why purpose) error {
	kind := models.KindOf(err)
	if kind == models.Internal || kind == models.Forbidden || kind == models.NotFound {
		return err
	}
	back := paths.SignIn
	switch {
	case why.Change != 0:
		back = paths.Change(why.Change)
	case why.Link != "":
		back = paths.Welcome(why.Link)
	case why.Bind:
		back = paths.Account
	}
	r.Status(browser.StatusOf(kind))
	return r.Render(views.DirectoryTrouble(models.Refusals(err), back))
}

package console

import (
	"regexp"

	"github.com/gofiber/fiber/v2"

	"github.com/gerbang-snap/gerbang/views"
	edge "github.com/gerbang-snap/gerbang/web/internal/request"
)

// catchSMS is the demo's gateway, which Gerbang calls over HTTP like any other.
func (c *Console) catchSMS(http *fiber.Ctx) error {
	body, whole := edge.Body(http, 4<<10)
	if !whole {
		return http.SendStatus(fiber.StatusBadRequest)
	}
	if err := c.demo.Phones.Receive(body); err != nil {
		return http.SendStatus(fiber.StatusBadRequest)
	}
	return http.SendStatus(fiber.StatusAccepted)
}

func (c *Console) listCaughtSMS(r *request) error {
	if r.typed["format"] == "json" { // for partners' own tests
		return r.http.JSON(c.demo.Phones.Messages())
	}
	return r.Render(views.CaughtSMSes(c.demo.Phones.Messages(), c.demo.Linking))
}

// authCodeShape lets nothing but a token's own characters into a command that
// someone will paste into a shell.
var authCodeShape = regexp.MustCompile(`^[\w.-]+$`)

func (c *Console) showDemoLinked(r *request) error {
	if code := r.typed["authCode"]; authCodeShape.MatchString(code) {
		return r.Render(views.DemoLinked(c.demo.ExchangeCommand + " " + code))
	}
	return r.Render(views.DemoLinked(""))
}

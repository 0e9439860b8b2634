package cli

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

// readBody works out what is sent: the user's own body, an order, or a sample.
func (c *callCommand) readBody() error {
	if c.Body != "" && !c.Sample {
		return c.readOwnBody()
	}
	c.order.PartnerReference = cmp.Or(c.Reference, rand.Text()[:16])
	switch {
	case c.Sample:
		return c.readSample()
	case c.service.CanBeBuiltIn():
		return c.readOrder()
	case c.Method == http.MethodGet:
		return nil
	case c.service.MovesMoney():
		// A sample's invented account could be somebody's at a real bank.
		return fmt.Errorf(
			"service %[1]s moves money, so give its --body: "+
				"`gerbang call %[1]s --sample` prints one to start from",
			c.service.Code,
		)
	default:
		return c.readSample()
	}
}

func (c *callCommand) readOwnBody() error {
	var content []byte
	var err error
	file, isFile := strings.CutPrefix(c.Body, "@")
	switch {
	case file == "-":
		content, err = io.ReadAll(os.Stdin)
	case isFile:
		content, err = os.ReadFile(file)
	default:
		return nil
	}
	if err != nil {
		return fmt.Errorf("reading --body: %w", err)
	}
	body := keys.AsText(content)
	if strings.TrimSpace(body) == "" {
		return fmt.Errorf("--body %s is empty: put the request's JSON there", c.Body)
	}
	c.Body = body
	return nil
}

// readSample makes the service's sample the body.
func (c *callCommand) readSample() error {
	if len(c.service.Paths) == 0 {
		return errors.New("only the standard's services, by their codes, have samples: give --body")
	}
	if c.Customer != "" || c.Wallet != "" {
		return errors.New("--customer and --wallet fill in no sample: write them in the --body")
	}
	sample := snap.Sample{
		Reference: c.order.PartnerReference,
		Amount:    snap.SampleAmount,
		Now:       time.Now(),
	}
	if c.Amount != "" {
		amount, err := c.amount()
		if err != nil {
			return err
		}
		sample.Amount = amount
	}
	c.Body = string(sample.Body(c.service))
	return nil
}

// readOrder reads the flags of the services that can be built in.
func (c *callCommand) readOrder() error {
	switch service := c.service.Code; {
	case service == models.ServiceCustomerToken:
		if (c.AuthCode == "") == (c.RefreshToken == "") {
			return errors.New("say what to exchange: give either --auth-code or --refresh-token")
		}
		grant := snap.Grant{AuthCode: c.AuthCode, RefreshToken: c.RefreshToken}
		c.Body = string(snap.GrantBody(grant))
	case service == models.ServiceUnbinding && c.CustomerToken == "":
		return errors.New("say which link: give its --customer-token")
	case service == models.ServiceTopupStatus && c.Reference == "":
		return errors.New("say which top-up: give its --reference")
	case service == models.ServiceTopup, service == models.ServiceAccountInquiry:
		return c.readCustomerAndAmount()
	}
	return nil
}

func (c *callCommand) readCustomerAndAmount() error {
	customer, err := models.Optional(models.ParseCustomerNumber)(c.Customer)
	if err != nil || customer == "" && c.CustomerToken == "" {
		return errors.New("--customer is not a phone number: write it as 081234567890")
	}
	amount, err := c.amount()
	if err != nil {
		return err
	}
	c.order.Wallet = c.Wallet
	c.order.Customer = customer
	c.order.Net = amount
	return nil
}

func (c *callCommand) amount() (models.Money, error) {
	amount, err := models.ParseMoney(c.Amount)
	if err != nil {
		return 0, errors.New("--amount is not an amount of rupiah: write it as 50000 or 50.000")
	}
	return amount, nil
}

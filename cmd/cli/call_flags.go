package cli

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

type callCommand struct {
	Service string `arg:"" help:"token, inquiry, topup, status, balance, package, customer-token or unbind; a service's code; or any path, with --body."`

	Package      string `group:"Who calls" placeholder:"FILE" help:"An opened key package, which has the next three."`
	URL          string `group:"Who calls" placeholder:"URL" help:"The provider's base URL, with any prefix such as /snap."`
	ClientID     string `group:"Who calls" placeholder:"ID" help:"The client id."`
	ClientSecret string `group:"Who calls" placeholder:"SECRET" help:"The client secret. Its variable keeps it from other users of the machine."`
	PrivateKey   string `group:"Who calls" default:"snap.key" placeholder:"FILE" help:"The RSA private key (default: ${default})."`

	Customer  string `group:"What is asked" placeholder:"NUMBER" help:"The customer's number, for inquiry and topup."`
	Amount    string `group:"What is asked" placeholder:"RUPIAH" help:"The amount, for inquiry and topup."`
	Wallet    string `group:"What is asked" placeholder:"CODE" help:"The wallet, such as OVO (default: the client's)."`
	Reference string `group:"What is asked" placeholder:"TEXT" help:"The partnerReferenceNo (default: a new one)."`
	Body      string `group:"What is asked" placeholder:"JSON" help:"The whole body, or @FILE, in place of those four."`

	AuthCode      string `group:"For a linked wallet" placeholder:"CODE" help:"What customer-token exchanges."`
	RefreshToken  string `group:"For a linked wallet" placeholder:"TOKEN" help:"What it exchanges, in place of a code."`
	CustomerToken string `group:"For a linked wallet" placeholder:"TOKEN" help:"Names the customer, for inquiry, topup, balance and unbind."`
	DeviceID      string `group:"For a linked wallet" default:"gerbang-call" placeholder:"TEXT" help:"The X-DEVICE-ID that goes with that (default: ${default})."`

	Header     []string `group:"How" sep:"none" placeholder:"NAME:VALUE" help:"One more header, or another value for one."`
	TokenPath  string   `group:"How" placeholder:"PATH" help:"Where tokens come from, if not the standard's path."`
	Asymmetric bool     `group:"How" help:"Sign with the private key, and ask for no token."`
	Encrypt    bool     `group:"How" help:"Encrypt the customer's number under the client secret."`
	Explain    bool     `group:"How" help:"Print each step. The secret and the key are never printed."`

	service models.Service
	path    string
	base    *url.URL
	order   models.Order
}

func (callCommand) Help() string {
	return `It prints the answer, and exits 1 if that is a refusal.

Example:

  gerbang call topup --package key-package-1.json --private-key sandbox.key --customer 081234567890 --amount 50.000 --explain`
}

var serviceNames = map[string]models.Service{
	"token":          models.ServiceToken,
	"inquiry":        models.ServiceAccountInquiry,
	"topup":          models.ServiceTopup,
	"status":         models.ServiceTopupStatus,
	"balance":        models.ServiceBalance,
	"package":        models.ServicePackage,
	"customer-token": models.ServiceCustomerToken,
	"unbind":         models.ServiceUnbinding,
}

func (c *callCommand) AfterApply() error {
	c.service = cmp.Or(serviceNames[strings.ToLower(c.Service)], models.Service(c.Service))
	c.path = snap.Paths[c.service]
	if strings.HasPrefix(c.Service, "/") && c.Body != "" {
		c.path = c.Service
	}
	if c.path == "" || c.service == models.ServiceAuthCode { // which is for a browser
		return fmt.Errorf(
			"%q is not a service: name token, inquiry, topup, status, balance, package, "+
				"customer-token or unbind, or give a path and --body",
			c.Service,
		)
	}
	c.Asymmetric = c.Asymmetric || c.service == models.ServicePackage
	for _, header := range c.Header {
		if !strings.Contains(header, ":") {
			return fmt.Errorf("--header %q has no value: write it as CHANNEL-ID:95221", header)
		}
	}
	if err := c.readCaller(); err != nil {
		return err
	}
	return c.readOrder()
}

func readPackage(name string) (models.PackageContent, error) {
	file, err := os.ReadFile(name)
	if err != nil {
		return models.PackageContent{}, err
	}
	var content models.PackageContent
	err = json.Unmarshal([]byte(keys.AsText(file)), &content)
	if err != nil || content.ClientID == "" {
		return models.PackageContent{}, fmt.Errorf(
			"%s is not an opened key package: "+
				"open it as its mail says, and give the JSON that comes out",
			name,
		)
	}
	return content, nil
}

func (c *callCommand) readCaller() (err error) {
	if c.Package != "" {
		content, err := readPackage(c.Package)
		if err != nil {
			return err
		}
		c.URL = cmp.Or(c.URL, content.BaseURL)
		c.ClientID = cmp.Or(c.ClientID, content.ClientID)
		c.ClientSecret = cmp.Or(c.ClientSecret, content.ClientSecret)
	}
	c.ClientID = strings.TrimSpace(c.ClientID)
	c.ClientSecret = strings.TrimSpace(c.ClientSecret)
	c.base, err = url.Parse(strings.TrimRight(strings.TrimSpace(c.URL), "/"))
	switch {
	case err != nil || c.base.Host == "" || c.base.Scheme != "http" && c.base.Scheme != "https":
		return errors.New(
			"say where to call: give --package, or --url as in https://snap.bank.example",
		)
	case c.ClientID == "":
		return errors.New("say who calls: give --package or --client-id")
	case c.ClientSecret == "" && (c.Encrypt || !c.Asymmetric && !c.service.GivesToken()):
		return errors.New(
			"this needs the client secret: give --package, or set GERBANG_CLIENT_SECRET",
		)
	}
	return nil
}

func (c *callCommand) readOrder() error {
	if file, isFile := strings.CutPrefix(c.Body, "@"); isFile {
		content, err := os.ReadFile(file)
		if err != nil {
			return err
		}
		c.Body = keys.AsText(content)
		return nil
	}
	c.order.PartnerReference = cmp.Or(c.Reference, rand.Text()[:16])
	switch {
	case c.Body != "":
	case c.service == models.ServiceCustomerToken:
		if (c.AuthCode == "") == (c.RefreshToken == "") {
			return errors.New("say what to exchange: give either --auth-code or --refresh-token")
		}
		grant := snap.Grant{AuthCode: c.AuthCode, RefreshToken: c.RefreshToken}
		c.Body = string(snap.GrantBody(grant))
	case c.service == models.ServiceUnbinding && c.CustomerToken == "":
		return errors.New("say which link: give its --customer-token")
	case c.service == models.ServiceTopupStatus && c.Reference == "":
		return errors.New("say which top-up: give its --reference")
	case c.service == models.ServiceTopup, c.service == models.ServiceAccountInquiry:
		return c.readCustomerAndAmount()
	}
	return nil
}

func (c *callCommand) readCustomerAndAmount() error {
	customer, err := models.Optional(models.ParseCustomerNumber)(c.Customer)
	if err != nil || customer == "" && c.CustomerToken == "" {
		return errors.New("--customer is not a phone number: write it as 081234567890")
	}
	amount, err := models.ParseMoney(c.Amount)
	if err != nil {
		return errors.New("--amount is not an amount of rupiah: write it as 50000 or 50.000")
	}
	c.order.Wallet = c.Wallet
	c.order.Customer = customer
	c.order.Net = amount
	return nil
}

package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
)

type callCommand struct {
	Service string `arg:"" help:"Any service's code, such as 27; token, inquiry, topup, status, balance, package, customer-token or unbind; or any path."`

	Package      string `group:"Who calls" placeholder:"FILE" help:"An opened key package, which has the next three."`
	URL          string `group:"Who calls" placeholder:"URL" help:"The provider's base URL, with any prefix such as /snap."`
	ClientID     string `group:"Who calls" placeholder:"ID" help:"The client id."`
	ClientSecret string `group:"Who calls" placeholder:"SECRET" help:"The client secret. Its variable keeps it from other users of the machine."`
	PrivateKey   string `group:"Who calls" default:"snap.key" placeholder:"FILE" help:"The RSA private key (default: ${default})."`

	Customer  string `group:"What is asked" placeholder:"NUMBER" help:"The customer's number, for inquiry and topup."`
	Amount    string `group:"What is asked" placeholder:"RUPIAH" help:"The amount, for inquiry, topup or a sample."`
	Wallet    string `group:"What is asked" placeholder:"CODE" help:"The wallet, such as OVO (default: the client's)."`
	Reference string `group:"What is asked" placeholder:"TEXT" help:"The partnerReferenceNo (default: a new one)."`
	Body      string `group:"What is asked" placeholder:"JSON" help:"The whole body, in place of those four: JSON, @FILE, or - for standard input (default: a sample, for a service that moves no money)."`
	Sample    bool   `group:"What is asked" help:"Print a sample body to start from, and send nothing."`

	Method string `group:"Where it goes" placeholder:"METHOD" help:"The HTTP method (default: the standard's for the service)."`
	Path   string `group:"Where it goes" placeholder:"PATH" help:"The service's path, if not the standard's."`
	Prefix string `group:"Where it goes" placeholder:"PATH" help:"What comes before that path but not before the token's, such as /payment-gateway."`
	Query  string `group:"Where it goes" placeholder:"QUERY" help:"The query, such as page=2&size=10."`

	AuthCode      string `group:"For a linked wallet" placeholder:"CODE" help:"What customer-token exchanges."`
	RefreshToken  string `group:"For a linked wallet" placeholder:"TOKEN" help:"What it exchanges, in place of a code."`
	CustomerToken string `group:"For a linked wallet" placeholder:"TOKEN" help:"Names the customer. It is sent as Authorization-Customer."`
	DeviceID      string `group:"For a linked wallet" default:"gerbang-call" placeholder:"TEXT" help:"The X-DEVICE-ID that goes with that (default: ${default})."`

	Header     []string `group:"How" sep:"none" placeholder:"NAME:VALUE" help:"One more header, or another value for one."`
	TokenPath  string   `group:"How" placeholder:"PATH" help:"Where tokens come from, if not the standard's path."`
	Asymmetric bool     `group:"How" help:"Sign with the private key, and ask for no token."`
	Encrypt    bool     `group:"How" help:"Encrypt the customer's number under the client secret."`
	Explain    bool     `group:"How" help:"Print each step. The secret and the key are never printed."`

	service models.ServiceSpec
	target  string // below base
	base    *url.URL
	order   models.Order
}

func (callCommand) Help() string {
	return `It prints the answer, and exits 1 if that is a refusal.

Examples:

  gerbang call topup --package key-package-1.json --private-key sandbox.key --customer 081234567890 --amount 50.000 --explain
  gerbang call 43 --sample > transfer.json
  gerbang call 43 --package key-package-1.json --private-key sandbox.key --body @transfer.json`
}

func (c *callCommand) AfterApply() error {
	if err := c.readService(); err != nil {
		return err
	}
	if c.Sample {
		return c.readBody()
	}
	if err := c.readRoute(); err != nil {
		return err
	}
	c.Asymmetric = c.Asymmetric || c.service.Code == models.ServicePackage
	for _, header := range c.Header {
		if !strings.Contains(header, ":") {
			return fmt.Errorf("--header %q has no value: write it as CHANNEL-ID:95221", header)
		}
	}
	if err := c.readCaller(); err != nil {
		return err
	}
	return c.readBody()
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
	case c.ClientSecret == "" && (c.Encrypt || !c.Asymmetric && !c.service.Code.GivesToken()):
		return errors.New(
			"this needs the client secret: give --package, or set GERBANG_CLIENT_SECRET",
		)
	}
	return nil
}

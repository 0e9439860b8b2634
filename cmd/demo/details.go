package demo

import (
	_ "embed" // for the files that are built in
	"fmt"
	"strings"

	"github.com/gerbang-snap/gerbang/cmd/demo/standin"
	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views"
)

// Details is demo.json. Partners' own tests read it, so no field may change or go.
type Details struct {
	BaseURL               string            `json:"base_url"`
	CallbackURL           string            `json:"callback_url,omitempty"`
	BackendURL            string            `json:"backend_url,omitempty"`
	BackendCode           string            `json:"backend_code,omitempty"`
	SMSURL                string            `json:"sms_url"` // lists the caught SMS
	DatabaseURL           string            `json:"database_url"`
	MasterKeyFile         string            `json:"master_key_file"`
	ProviderPublicKeyFile string            `json:"provider_public_key_file"`
	Users                 []User            `json:"users"`
	Applicant             User              `json:"applicant"` // whose application was returned
	Clients               map[string]Client `json:"clients"`
	Wallets               Wallets           `json:"wallets"`
	APIToken              string            `json:"api_token,omitempty"` // the auditor's
}

// User is someone who can sign in to the demo.
type User struct {
	Role       models.Role `json:"role"`
	Client     string      `json:"client,omitempty"`
	Name       string      `json:"name"`
	Email      string      `json:"email"`
	Password   string      `json:"password"`
	TOTPSecret string      `json:"totp_secret"`
}

// Client is a partner's credentials for the API.
type Client struct {
	Partner           string `json:"partner"`
	ClientID          string `json:"client_id"`
	PartnerID         string `json:"partner_id,omitempty"` // for X-PARTNER-ID, if that differs
	ClientSecret      string `json:"client_secret"`
	PrivateKeyFile    string `json:"private_key_file"`
	PGPPrivateKeyFile string `json:"pgp_private_key_file"`
	Fee               string `json:"fee"`
	RedirectURL       string `json:"redirect_url,omitempty"`
}

// Wallets is the customers' numbers that a test can top up.
type Wallets struct {
	Active  []string `json:"active"`
	Frozen  string   `json:"frozen"`
	Dormant string   `json:"dormant"`
	Unknown string   `json:"unknown"`

	Upstream string `json:"upstream"` // the code of the upstream wallet
}

func (d Details) accounts() []views.DemoAccount {
	var accounts []views.DemoAccount
	for _, user := range d.Users {
		account := user.account()
		if user.Client != "" {
			account.Caption = d.Clients[user.Client].Partner
		}
		accounts = append(accounts, account)
	}
	applicant := d.Applicant.account()
	applicant.Role = views.DemoApplicant
	return append(accounts, applicant)
}

func (u User) account() views.DemoAccount {
	return views.DemoAccount{
		Email:   u.Email,
		Role:    u.Role,
		Caption: u.Name,
		TOTP:    keys.SecretText(u.TOTPSecret),
	}
}

// details writes the partners' private keys, and returns what demo.json says of the sample data.
func (s *story) details(dir directory) (Details, error) {
	details := Details{
		BackendCode: standin.Code,
		Applicant:   userOf(s.applicant.PIC, ""),
		Clients:     map[string]Client{},
		Wallets:     s.wallets,
		APIToken:    s.apiToken.RevealText(),
	}
	for _, role := range models.StaffRoles {
		details.Users = append(details.Users, userOf(s.Staff[role], ""))
	}
	details.Users = append(details.Users, userOf(s.live.PIC, "live"), userOf(s.other.PIC, "other"))

	partners := map[string]*sample.Partner{
		"live":    s.live,
		"other":   s.other,
		"poor":    s.poor,
		"sandbox": s.live,
		"moved":   s.moved,
		"second":  s.second,
	}
	for name, partner := range partners {
		client, err := saveClient(dir, name, partner)
		if err != nil {
			return Details{}, fmt.Errorf("saving the client %s: %w", name, err)
		}
		details.Clients[name] = client
	}
	return details, nil
}

func userOf(person sample.Person, client string) User {
	return User{
		Role:       person.Role,
		Client:     client,
		Name:       person.Name,
		Email:      person.Email,
		Password:   person.Password.RevealText(),
		TOTPSecret: person.TOTP.RevealText(),
	}
}

// saveClient writes a client's private keys, and returns its entry in demo.json.
func saveClient(dir directory, name string, partner *sample.Partner) (Client, error) {
	credentials := partner.Live
	if name == "sandbox" {
		credentials = partner.Sandbox
	}
	fee, err := models.ParseMoney(partner.Form["fee"])
	if err != nil {
		return Client{}, err
	}
	redirectURL, _, _ := strings.Cut(partner.Form["redirect_urls"], "\n")
	client := Client{
		Partner:           partner.Name,
		ClientID:          credentials.ID,
		PartnerID:         credentials.PartnerID,
		ClientSecret:      credentials.Secret.RevealText(),
		PrivateKeyFile:    name + ".key.pem",
		PGPPrivateKeyFile: name + ".pgp.asc",
		Fee:               fee.String(),
		RedirectURL:       redirectURL,
	}
	if err := dir.write(client.PrivateKeyFile, credentials.Key.PEM().Reveal()); err != nil {
		return Client{}, err
	}
	if err := dir.write(client.PGPPrivateKeyFile, partner.PGP.Armored().Reveal()); err != nil {
		return Client{}, err
	}
	return client, nil
}

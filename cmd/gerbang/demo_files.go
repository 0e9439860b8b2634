package main

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/gerbang-snap/gerbang/keys"
	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/views"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// demoDetails is demo.json. Partners' own tests read it, so no field may change or go.
type demoDetails struct {
	BaseURL               string                `json:"base_url"`
	CallbackURL           string                `json:"callback_url,omitempty"`
	SMSURL                string                `json:"sms_url"` // lists the messages that have been caught
	DatabaseURL           string                `json:"database_url"`
	MasterKeyFile         string                `json:"master_key_file"`
	ProviderPublicKeyFile string                `json:"provider_public_key_file"`
	Users                 []demoUser            `json:"users"`
	Applicant             demoUser              `json:"applicant"` // whose online application has been returned
	Clients               map[string]demoClient `json:"clients"`
	Wallets               demoWallets           `json:"wallets"`
}

type demoUser struct {
	Role       models.Role `json:"role"`
	Client     string      `json:"client,omitempty"`
	Name       string      `json:"name"`
	Email      string      `json:"email"`
	Password   string      `json:"password"`
	TOTPSecret string      `json:"totp_secret"`
}

type demoClient struct {
	Partner           string `json:"partner"`
	ClientID          string `json:"client_id"`
	ClientSecret      string `json:"client_secret"`
	PrivateKeyFile    string `json:"private_key_file"`
	PGPPrivateKeyFile string `json:"pgp_private_key_file"`
	Fee               string `json:"fee"`
	RedirectURL       string `json:"redirect_url,omitempty"`
}

type demoWallets struct {
	Active  []string `json:"active"`
	Frozen  string   `json:"frozen"`
	Dormant string   `json:"dormant"`
	Unknown string   `json:"unknown"`

	Upstream string `json:"upstream"` // the code of the upstream wallet
}

func (d demoDetails) accounts() []views.DemoAccount {
	var accounts []views.DemoAccount
	for i, user := range d.Users {
		accounts = append(
			accounts,
			views.DemoAccount{
				Email:   user.Email,
				Role:    user.Role,
				Caption: user.Name,
				TOTP:    keys.SecretText(user.TOTPSecret),
			},
		)
		if user.Client != "" {
			accounts[i].Caption = d.Clients[user.Client].Partner
		}
	}
	return append(
		accounts,
		views.DemoAccount{
			Email:   d.Applicant.Email,
			Role:    views.DemoApplicant,
			Caption: d.Applicant.Name,
			TOTP:    keys.SecretText(d.Applicant.TOTPSecret),
		},
	)
}

// demoDir is the absolute path of a demo's directory.
type demoDir string

// What it holds beside the database.
const (
	detailsFile     = "demo.json"   // there while the demo is ready
	sampleFile      = "sample.json" // the part of it that outlasts a restart; there once the sample data is whole
	buildingFile    = "building"    // there until then
	masterKeyFile   = "master.key"
	providerKeyFile = "provider.pub.pem"
	topupScriptFile = "topup.sh"
	mailDir         = "mail"
)

func (d demoDir) path(name string) string { return filepath.Join(string(d), name) }

func (d demoDir) has(name string) bool {
	_, err := os.Stat(d.path(name))
	return err == nil
}

// write replaces a file in one step, so that no reader sees half of it. Only its owner may read it.
func (d demoDir) write(name string, content []byte) error {
	draft := d.path(name + ".new")
	if err := os.WriteFile(draft, content, 0o600); err != nil {
		return err
	}
	return os.Rename(draft, d.path(name))
}

func (d demoDir) writeJSON(name string, details demoDetails) error {
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(details); err != nil {
		return err
	}
	return d.write(name, []byte(encoded.String()))
}

// begin marks the directory as the demo's own to fill, and to empty again if that is cut short.
func (d demoDir) begin() error {
	switch {
	case d.has(buildingFile):
		return errHalfBuilt
	case d.has(masterKeyFile):
		return fmt.Errorf("%s holds a provider that is not a demo: give the demo another --data", d)
	}
	return d.write(buildingFile, nil)
}

// discard removes sample data that was half built. The mark goes last.
func (d demoDir) discard() error {
	for _, name := range []string{"postgres", "checkpoints", mailDir, masterKeyFile, buildingFile} {
		if err := os.RemoveAll(d.path(name)); err != nil {
			return err
		}
	}
	return nil
}

func (d demoDir) remember(details demoDetails) error {
	if err := d.writeJSON(sampleFile, details); err != nil {
		return err
	}
	return os.Remove(d.path(buildingFile))
}

func (d demoDir) recall() (details demoDetails, err error) {
	content, err := os.ReadFile(d.path(sampleFile))
	if err == nil && json.Unmarshal(content, &details) != nil {
		err = fmt.Errorf("%s is damaged: delete %s to start afresh", d.path(sampleFile), d)
	}
	return details, err
}

//go:embed topup.sh.tmpl
var topupScriptText string

var topupScript = template.Must(
	template.New("").Funcs(template.FuncMap{"quote": shellQuote}).Parse(topupScriptText),
)

// publish writes the files that tell of this start, demo.json last. The directory may have moved since the last one.
func (d demoDir) publish(ctx context.Context, details demoDetails, p *instance.Instance) error {
	published, err := p.Access.Published(ctx, models.ProviderRSA)
	if err != nil {
		return err
	}
	details.DatabaseURL, details.SMSURL = p.Config.DatabaseURL, paths.With(
		details.BaseURL+paths.DemoSMS,
		"format",
		"json",
	)
	details.MasterKeyFile, details.ProviderPublicKeyFile = d.path(
		masterKeyFile,
	), d.path(
		providerKeyFile,
	)
	for name, client := range details.Clients {
		client.PrivateKeyFile, client.PGPPrivateKeyFile = d.path(
			client.PrivateKeyFile,
		), d.path(
			client.PGPPrivateKeyFile,
		)
		details.Clients[name] = client
	}
	var script strings.Builder
	err = errors.Join(
		topupScript.Execute(&script, details),
		d.write(topupScriptFile, []byte(script.String())),
		d.write(providerKeyFile, []byte(published[0].Text)),
	)
	if err != nil {
		return err
	}
	return d.writeJSON(detailsFile, details)
}

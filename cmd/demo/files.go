package demo

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"text/template"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// directory is the absolute path of a demo's directory.
type directory string

// What the directory holds beside the database.
const (
	detailsFile     = "demo.json"   // there while the demo is ready
	sampleFile      = "sample.json" // what outlasts a restart; there once the data is whole
	buildingFile    = "building"    // there until then
	masterKeyFile   = "master.key"
	providerKeyFile = "provider.pub.pem"
	topupScriptFile = "topup.sh"
	mailDir         = "mail"
)

func (d directory) path(name string) string { return filepath.Join(string(d), name) }

func (d directory) has(name string) bool {
	_, err := os.Stat(d.path(name))
	return err == nil
}

// write replaces a file in one step, so that no reader sees half of it. Only its owner may read it.
func (d directory) write(name string, content []byte) error {
	draft := d.path(name + ".new")
	if err := os.WriteFile(draft, content, 0o600); err != nil {
		return err
	}
	return os.Rename(draft, d.path(name))
}

func (d directory) writeJSON(name string, details Details) error {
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
func (d directory) begin() error {
	switch {
	case d.has(buildingFile):
		return ErrHalfBuilt
	case d.has(masterKeyFile):
		return fmt.Errorf("%s holds a provider that is not a demo: give the demo another --data", d)
	}
	return d.write(buildingFile, nil)
}

// discard removes sample data that was half built. The mark goes last.
func (d directory) discard() error {
	for _, name := range []string{"postgres", "checkpoints", mailDir, masterKeyFile, buildingFile} {
		if err := os.RemoveAll(d.path(name)); err != nil {
			return err
		}
	}
	return nil
}

func (d directory) saveDetails(details Details) error {
	if err := d.writeJSON(sampleFile, details); err != nil {
		return err
	}
	return os.Remove(d.path(buildingFile))
}

func (d directory) loadDetails() (Details, error) {
	path := d.path(sampleFile)
	content, err := os.ReadFile(path)
	if err != nil {
		return Details{}, err
	}
	var details Details
	if json.Unmarshal(content, &details) != nil {
		return Details{}, fmt.Errorf("%s is damaged: delete %s to start afresh", path, d)
	}
	return details, nil
}

//go:embed topup.sh.tmpl
var topupScriptText string

var topupScript = template.Must(
	template.New("").Funcs(template.FuncMap{"quote": shellQuote}).Parse(topupScriptText),
)

// publish writes the files that describe this start, demo.json last. The
// directory may have moved since the last start.
func (d directory) publish(ctx context.Context, details Details, p *instance.Instance) error {
	published, err := p.Access.Published(ctx, models.ProviderRSA)
	if err != nil {
		return err
	}
	details.DatabaseURL = p.Config.DatabaseURL
	details.SMSURL = paths.With(details.BaseURL+paths.DemoSMS, "format", "json")
	details.MasterKeyFile = d.path(masterKeyFile)
	details.ProviderPublicKeyFile = d.path(providerKeyFile)
	for name, client := range details.Clients {
		client.PrivateKeyFile = d.path(client.PrivateKeyFile)
		client.PGPPrivateKeyFile = d.path(client.PGPPrivateKeyFile)
		details.Clients[name] = client
	}
	var script strings.Builder
	if err := topupScript.Execute(&script, details); err != nil {
		return fmt.Errorf("writing %s: %w", topupScriptFile, err)
	}
	if err := d.write(topupScriptFile, []byte(script.String())); err != nil {
		return err
	}
	if err := d.write(providerKeyFile, []byte(published[0].Text)); err != nil {
		return err
	}
	return d.writeJSON(detailsFile, details)
}

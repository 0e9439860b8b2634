package models

import (
	"slices"
	"strings"
)

// DossierClient is the settings that a further live client has of its own.
type DossierClient struct {
	Name       string     `json:"name"`
	Connection Connection `json:"connection"`
	PublicKey  Key        `json:"public_key"`
	RateLimit  int        `json:"rate_limit"`
}

// ClientFields is the fields that each live client has its own value of.
var ClientFields = slices.DeleteFunc(slices.Clone(DossierFields), func(field Field) bool {
	return !field.OfClient()
})

// OfClient reports whether the field is one of ClientFields.
func (f Field) OfClient() bool {
	return f.Section == SectionConnection || f.Name == "public_key" || f.Name == "rate_limit"
}

// For returns the dossier as one live client runs on it, with that client's settings in
// place of the first's. So all that reads, edits or checks a dossier serves any client.
// A client that the dossier lacks has blank settings.
func (d Dossier) For(name string) Dossier {
	if name == "" {
		return d
	}
	var client DossierClient
	if at := d.clientIndex(name); at >= 0 {
		client = d.Clients[at]
	}
	d.Connection = client.Connection
	d.PublicKey = client.PublicKey
	d.Terms.RateLimit = client.RateLimit
	return d
}

// With is the way back from For: it returns the dossier with a client's settings as
// they are in view.
func (d Dossier) With(name string, view Dossier) Dossier {
	if name == "" {
		d.Connection = view.Connection
		d.PublicKey = view.PublicKey
		d.Terms.RateLimit = view.Terms.RateLimit
		return d
	}
	client := DossierClient{
		Name:       name,
		Connection: view.Connection,
		PublicKey:  view.PublicKey,
		RateLimit:  view.Terms.RateLimit,
	}
	at := d.clientIndex(name)
	d.Clients = slices.Clone(d.Clients)
	if at < 0 {
		d.Clients = append(d.Clients, client)
	} else {
		d.Clients[at] = client
	}
	return d
}

// HasClient reports whether the dossier has a live client of that name.
func (d Dossier) HasClient(name string) bool { return name == "" || d.clientIndex(name) >= 0 }

func (d Dossier) clientIndex(name string) int {
	return slices.IndexFunc(d.Clients, func(c DossierClient) bool { return c.Name == name })
}

// ClientNames names each live client, and so begins with an empty name.
func (d Dossier) ClientNames() []string {
	names := []string{""}
	for _, client := range d.Clients {
		names = append(names, client.Name)
	}
	return names
}

// Granted returns the services that any live client is granted.
func (d Dossier) Granted() []Service {
	granted := slices.Clone(d.Connection.Services)
	for _, client := range d.Clients {
		for _, service := range client.Connection.Services {
			if !slices.Contains(granted, service) {
				granted = append(granted, service)
			}
		}
	}
	return granted
}

// ClientFacts returns the settings that one live client has of its own.
func (d Dossier) ClientFacts(name string) Facts {
	view := d.For(name)
	facts := Facts{}
	for _, field := range ClientFields {
		facts[field.Name] = field.Facts(view)[field.Name]
	}
	return facts
}

// describeClients has a line for each value of each further client, so that two
// versions can be compared line by line.
func (d Dossier) describeClients() string {
	var lines []string
	for _, client := range d.Clients {
		facts := d.ClientFacts(client.Name)
		for _, field := range ClientFields {
			for value := range strings.Lines(facts[field.Name]) {
				lines = append(lines, client.Name+" · "+field.Name+": "+strings.TrimSpace(value))
			}
		}
	}
	return strings.Join(lines, "\n")
}

// For returns the partner with the settings that one of its clients runs on. A sandbox
// may try what any live client is granted, unless it has been given less.
func (p Partner) For(client Client) Partner {
	p = p.AsItRuns()
	if client.Mode == Live {
		p.Dossier = p.Dossier.For(client.Name)
		return p
	}
	p.Dossier.Connection.Services = slices.DeleteFunc(p.Dossier.Granted(), func(s Service) bool {
		return len(client.Services) > 0 && !slices.Contains(client.Services, s)
	})
	agreed := p.Dossier.Terms.RateLimit
	if client.RateLimit > 0 && (agreed == 0 || client.RateLimit < agreed) {
		p.Dossier.Terms.RateLimit = client.RateLimit
	}
	return p
}

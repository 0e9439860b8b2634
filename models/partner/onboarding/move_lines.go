package onboarding

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/partner/users"
)

// A file of live partners has a line for each client. A company's lines share its NPWP,
// and the first live one gives all that is the company's.

// checkClient adds to a line that checkLine has respelled what makes it a client, and
// what keeps it from working as one.
func checkClient(line *models.ImportLine, typed models.Form, hasSecret bool) {
	var problems models.Problems
	form := line.Form
	form["client_id"] = models.Read(&problems, "client_id", typed["client_id"], models.ParseOutsideID)
	header := models.Optional(models.ParseOutsideID)
	form["partner_header"] = models.Read(&problems, "partner_header", typed["partner_header"], header)
	name := models.Optional(models.ParseClientName)
	form["client_name"] = models.Read(&problems, "client_name", typed["client_name"], name)
	form["mode"] = string(models.Read(&problems, "mode", typed["mode"], parseMode))
	form["has_secret"] = models.YesNo(hasSecret)
	if form["partner_header"] == form["client_id"] {
		form["partner_header"] = ""
	}
	if typed["delivery"] == "" && form["pgp_key"] == "" {
		form["delivery"] = string(models.ByCMS) // which needs only the key that it has
	}
	if form["callback_url"] == "" && form["callback_format"] != "" {
		form["callback_format"] = string(models.NoCallbacks)
	}

	needed := []string{"public_key", "services"}
	if form["mode"] == string(models.Live) {
		needed = append(needed, "whitelist")
	}
	if form["callback_url"] != "" && typed["callback_format"] == "" {
		problems.Add("callback_format", models.ErrRequired) // a guess would break its receiver
	}
	for _, input := range needed {
		isKnown := slices.ContainsFunc(line.Problems, func(p *models.Error) bool { return p.Field == input })
		if form[input] == "" && !isKnown {
			problems.Add(input, models.ErrRequired)
		}
	}
	needsSecret := form["asymmetric"] != "yes" || form["encrypt_fields"] == "yes" ||
		form["callback_format"] == string(models.EwalletFormat)
	if needsSecret && !hasSecret {
		problems.Add(models.SecretInput, models.Refuse(models.Invalid, "error.secret_needed"))
	}
	line.Problems = append(line.Problems, models.Refusals(problems.Err())...)
}

func parseMode(typed string) (models.Mode, error) {
	switch strings.ToLower(strings.TrimSpace(typed)) {
	case "", "live", "production", "produksi", "prod":
		return models.Live, nil
	case "sandbox", "test", "uat", "sit", "dev":
		return models.Sandbox, nil
	}
	return "", models.Refuse(models.Invalid, "error.outside_mode")
}

// company is the lines that share an NPWP, with the live ones first.
type company []*models.ImportLine

func byCompany(lines []models.ImportLine) []company {
	var companies []company
	places := map[string]int{}
	for i := range lines {
		npwp := models.LongNPWP(lines[i].Form["npwp"])
		place, seen := places[npwp]
		if !seen || npwp == "" {
			place = len(companies)
			places[npwp] = place
			companies = append(companies, nil)
		}
		companies[place] = append(companies[place], &lines[i])
	}
	for _, c := range companies {
		slices.SortStableFunc(c, func(a, b *models.ImportLine) int {
			return strings.Compare(a.Form["mode"], b.Form["mode"])
		})
	}
	return companies
}

// assemble makes one partner of sound lines. The first client of each mode has no name.
func (c company) assemble() models.MovingPartner {
	var moving models.MovingPartner
	for i, line := range c {
		read, _ := models.Dossier{}.Edit(line.Form, models.AnyField, time.Now()) // only gaps are left
		client := models.MovingClient{
			Row:           line.Row,
			Mode:          models.Mode(line.Form["mode"]),
			ID:            line.Form["client_id"],
			PartnerHeader: line.Form["partner_header"],
			HasSecret:     line.Form["has_secret"] == "yes",
			Settings: models.DossierClient{
				Name:       line.Form["client_name"],
				Connection: read.Connection,
				PublicKey:  read.PublicKey,
				RateLimit:  read.Terms.RateLimit,
			},
		}
		moving.Clients = append(moving.Clients, client)
		if i == 0 {
			moving.Dossier = read
		} else if client.Mode == models.Live {
			moving.Dossier = moving.Dossier.With(client.Settings.Name, read)
		}
	}
	return moving
}

// checkTogether adds what is wrong between a company's lines. Typed has each line as
// the file had it, by its row.
func (c company) checkTogether(typed map[int]models.Form) {
	first := c[0]
	refuse := func(line *models.ImportLine, input, key string) {
		refusal := models.Refuse(models.Invalid, key).At(input)
		line.Problems = append(line.Problems, refusal.With("Row", strconv.Itoa(first.Row)))
	}
	if first.Form["mode"] == string(models.Sandbox) {
		refuse(first, "mode", "error.no_live_row")
	}
	names := map[string]bool{}
	for i, line := range c {
		if i == 0 || line.Form["mode"] != c[i-1].Form["mode"] {
			line.Form["client_name"] = ""
			clear(names)
		}
		name := strings.ToLower(line.Form["client_name"])
		if names[name] || len(names) == models.MaxClients {
			refuse(line, "client_name", "error.row_needs_name")
		}
		names[name] = true
		if i == 0 {
			continue
		}
		for _, input := range slices.Sorted(maps.Keys(line.Form)) {
			field, isField := models.FieldOf(input)
			isTyped := strings.TrimSpace(typed[line.Row][input]) != ""
			differs := line.Form[input] != first.Form[input]
			if !isField || field.OfClient() {
				// A blank tick means no, which the first live client's yes would overrule.
				isMeant := isTyped || field.Shape == models.ShapeTick
				if isField && isMeant && differs && followsLive(line, input) {
					refuse(line, input, "error.sandbox_follows")
				}
				continue
			}
			if isTyped && differs {
				refuse(line, input, "error.row_differs")
			}
			if !isTyped && input != "npwp" && input != "company_name" {
				delete(line.Form, input) // a new form's value, which is not the company's
			}
		}
	}
}

// followsLive reports whether the line is a sandbox's, and the input one for which a sandbox
// runs on its first live client's value.
func followsLive(line *models.ImportLine, input string) bool {
	return line.Form["mode"] == string(models.Sandbox) && !slices.Contains(models.SandboxInputs, input)
}

func (c company) faulty() int {
	return slices.IndexFunc(c, func(line *models.ImportLine) bool { return len(line.Problems) > 0 })
}

// checkCompanies finishes the check of a file of live partners. A company moves in whole
// or not at all, since a later file would skip it.
func (o *Onboarding) checkCompanies(
	ctx context.Context,
	lines []models.ImportLine,
	typed map[int]models.Form,
	catalogue *models.Catalogue,
) error {
	db := o.db.Session(ctx)
	taken, err := access.ReadTaken(db)
	if err != nil {
		return err
	}
	known, err := partners.NPWPs(db)
	if err != nil {
		return err
	}
	for _, c := range byCompany(lines) {
		c.checkTogether(typed)
		c.checkFee(catalogue)
		isHere := known[models.LongNPWP(c[0].Form["npwp"])]
		if c.faulty() < 0 && !isHere {
			if err := o.checkAgainstOthers(db, catalogue, taken, c); err != nil {
				return err
			}
		}
		if at := c.faulty(); at >= 0 {
			refusal := models.Refuse(models.Invalid, "error.row_sibling")
			for _, line := range c {
				if len(line.Problems) == 0 {
					line.Problems = append(line.Problems, refusal.With("Row", strconv.Itoa(c[at].Row)))
				}
			}
		}
	}
	return ctx.Err()
}

// checkFee keeps a company from topping up for nothing, unless its file says so.
func (c company) checkFee(catalogue *models.Catalogue) {
	topsUp := slices.ContainsFunc(c, func(line *models.ImportLine) bool {
		return slices.Contains(models.ServicesIn(line.Form["services"]), models.ServiceTopup)
	})
	first := c[0]
	hasFee := first.Form["fee"] != "" || first.Form["fee_rate"] != ""
	if topsUp && catalogue.BooksTopups() && !hasFee && len(first.Problems) == 0 {
		first.Problems = append(first.Problems, models.ErrRequired.At("fee"))
	}
}

// checkAgainstOthers adds what only the database, and the lines before, can tell.
func (o *Onboarding) checkAgainstOthers(
	db *gorm.DB,
	catalogue *models.Catalogue,
	taken access.Taken,
	c company,
) error {
	moving := c.assemble()
	claims := taken.Claim(moving.Clients)
	for i, client := range moving.Clients {
		problems := claims[i]
		if i == 0 {
			problems.Add("", users.CheckPICs(db, moving.Dossier.Reachable()))
		}
		view := moving.Dossier
		view.Connection = client.Settings.Connection
		problems.Add("", o.approvals.CheckConnection(db, catalogue, client.Mode, models.Dossier{}, view))
		if err := problems.Err(); isInternal(err) {
			return err
		}
		c[i].Problems = append(c[i].Problems, models.Refusals(problems.Err())...)
	}
	return nil
}

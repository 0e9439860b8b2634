package requestlog

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
)

// FunctionalTest returns ASPI's sheets for a partner's services, filled in from what its
// own programs have sent to its sandboxes, and have answered to their notifications.
func (l *Log) FunctionalTest(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) (models.FunctionalTest, error) {
	if err := actor.RequireFor(models.ViewSandbox, partner.ID); err != nil {
		return nil, err
	}
	db := l.db.Session(ctx)
	triable, err := triableServices(db)
	if err != nil {
		return nil, err
	}
	table, err := scenariosInForce(db)
	if err != nil {
		return nil, err
	}
	return fillTest(db, table, triable, partner)
}

// triableServices says of each service that is on whether a sandbox can call it.
func triableServices(db *gorm.DB) (map[models.Service]bool, error) {
	services, err := catalogue.Read(db)
	if err != nil {
		return nil, err
	}
	sandboxed, err := sandboxedBackends(db)
	if err != nil {
		return nil, err
	}
	triable := map[models.Service]bool{}
	for _, service := range services.Where(models.OfferedService.On) {
		triable[service.Code] = !service.Forwarded() || slices.Contains(sandboxed, service.Destination)
	}
	return triable, nil
}

func fillTest(
	db *gorm.DB,
	table models.ScenarioTable,
	triable map[models.Service]bool,
	partner models.Partner,
) (models.FunctionalTest, error) {
	seen, err := readWitnesses(db, partner.ID)
	if err != nil {
		return nil, err
	}
	notified, err := readNotifications(db, partner.ID)
	if err != nil {
		return nil, err
	}
	granted := partner.AsItRuns().Dossier.Granted()
	whyUntested := func(service models.Service) string {
		hasSandbox, isOn := triable[service]
		switch {
		case !isOn || !slices.Contains(granted, service):
			return "not_granted"
		case !hasSandbox:
			return "no_sandbox"
		}
		return ""
	}
	var test models.FunctionalTest
	for _, sheet := range table.Sheets() {
		sheet.Services = slices.DeleteFunc(sheet.Services, func(service models.Service) bool {
			return whyUntested(service) == "not_granted" && !slices.Contains(notified.sent, service)
		})
		// Service 36 is on two sheets, and brings in neither by itself.
		if len(sheet.Services) == 0 || slices.Equal(sheet.Services, []models.Service{"36"}) {
			continue
		}
		for i := range sheet.Scenarios {
			scenario := &sheet.Scenarios[i]
			services := sheet.Services
			if scenario.Service != "" {
				services = []models.Service{scenario.Service}
			}
			scenario.Untested = whyUntested(services[0])
			for _, service := range services {
				if whyUntested(service) == "" {
					scenario.Untested = ""
					seen.fill(scenario, service)
				}
			}
			notified.fill(scenario)
		}
		test = append(test, sheet)
	}
	return test, nil
}

// A witness is a sandbox request, as evidence of one code and facet.
type witness struct {
	models.APIRequest
	archived   bool
	callbackID int64 // if it is a notification
}

// witnesses has the first and the last request of each code, and of each code with a facet.
type witnesses map[string][]witness

const witnessPrefix = "aspi/" // in kept_trials

func witnessName(code string, facet models.Facet) string {
	return witnessPrefix + code + "/" + string(facet)
}

func (w witnesses) fill(scenario *models.Scenario, service models.Service) {
	code := strings.Replace(scenario.Code, "xx", string(service), 1)
	facet := scenario.Shows
	place := 0
	if facet == models.FacetAgain {
		facet = ""
		place = 1
	}
	found := w[witnessName(code, facet)]
	if scenario.Evidence == nil && len(found) > place {
		scenario.Evidence = &found[place].APIRequest
		scenario.Archived = found[place].archived
		scenario.CallbackID = found[place].callbackID
	}
}

// selectWitnesses reads a partner's sandbox requests once, however many scenarios there are.
const selectWitnesses = `
	select code, facet, min(id) as first, max(id) as last
	from api_requests, lateral (values
		(''),
		(case when explanation->>'cause' = 'refusal.signature' then 'bad_signature' end),
		(case when from_backend then 'backend' end),
		(case when code = '2001100' and answer like '%balanceType%balanceType%' then 'balances' end),
		(case when body ~ '"beneficiaryBankCode"\s*:\s*"[A-Za-z]{6}' then 'swift' end),
		(case when body ~ '"beneficiaryBankCode"\s*:\s*"\d+"' then 'bank_code' end),
		(case when starts_with(code, '2') then
			'status ' || substring(answer from '"latestTransactionStatus"\s*:\s*"(\d\d)"') end)
	) facets (facet)
	where partner_id = ? and mode = 'sandbox' and not workbench and facet is not null
	group by code, facet`

func readWitnesses(db *gorm.DB, partnerID int64) (witnesses, error) {
	query := db.Where("partner_id = ? and starts_with(name, ?)", partnerID, witnessPrefix)
	kept, err := store.All[keptTrial](query)
	if err != nil {
		return nil, fmt.Errorf("reading the kept evidence: %w", err)
	}
	seen := witnesses{}
	for _, trial := range kept {
		for _, request := range trial.Evidence {
			seen[trial.Name] = append(seen[trial.Name], witness{APIRequest: request, archived: true})
		}
	}

	var spans []struct {
		Code        string
		Facet       models.Facet
		First, Last int64
	}
	if err := db.Raw(selectWitnesses, partnerID).Scan(&spans).Error; err != nil {
		return nil, fmt.Errorf("finding the sandbox's codes: %w", err)
	}
	var ids []int64
	for _, span := range spans {
		ids = append(ids, span.First, span.Last)
	}
	query = db.Where("partner_id = ? and mode = 'sandbox' and id in ?", partnerID, ids).Order("id")
	requests, err := store.All[models.APIRequest](query)
	if err != nil {
		return nil, fmt.Errorf("reading the sandbox's requests: %w", err)
	}
	for _, span := range spans {
		name := witnessName(span.Code, span.Facet)
		for _, request := range requests {
			if request.ID == span.First || request.ID == span.Last {
				seen[name] = append(seen[name], witness{APIRequest: request})
			}
		}
	}
	return seen, nil
}

// keepWitnesses copies those of a partner's witnesses that are about to be deleted.
func keepWitnesses(tx *store.Tx, partnerID int64, deleted func(models.APIRequest) bool) error {
	seen, err := readWitnesses(tx.DB, partnerID)
	if err != nil {
		return err
	}
	for name, found := range seen {
		kept := keptTrial{PartnerID: partnerID, Name: name}
		for _, w := range found {
			if (w.archived || deleted(w.APIRequest)) && len(kept.Evidence) < 2 {
				kept.Evidence = append(kept.Evidence, w.APIRequest)
			}
		}
		if len(kept.Evidence) == 0 {
			continue
		}
		old := tx.Where("partner_id = ? and name = ?", partnerID, name)
		if err := old.Delete(&keptTrial{}).Error; err != nil {
			return fmt.Errorf("replacing the evidence of %s: %w", name, err)
		}
		if err := tx.Create(&kept).Error; err != nil {
			return fmt.Errorf("keeping the evidence of %s: %w", name, err)
		}
	}
	return nil
}

var newestPartnerFirst = store.Order[models.Partner]{
	Time: "created_at", ID: "id",
	Key: func(p models.Partner) (time.Time, int64) { return p.CreatedAt, p.ID },
}

// FunctionalTests returns how far each partner with a sandbox has come, the newest first.
func (l *Log) FunctionalTests(
	ctx context.Context,
	actor models.Actor,
	cursor string,
) (models.Page[models.PartnerTest], error) {
	var tests models.Page[models.PartnerTest]
	if err := actor.Require(models.ViewQueues); err != nil {
		return tests, err
	}
	db := l.db.Session(ctx)
	triable, err := triableServices(db)
	if err != nil {
		return tests, err
	}
	table, err := scenariosInForce(db)
	if err != nil {
		return tests, err
	}
	query := db.Select("id, created_at").
		Where("id in (select partner_id from clients where mode = 'sandbox')").
		Where("status <> ?", models.PartnerTerminated)
	page, err := newestPartnerFirst.Page(query, cursor)
	if err != nil {
		return tests, err
	}
	tests.Newer = page.Newer
	tests.Older = page.Older
	for _, listed := range page.Items {
		partner, err := partners.Find(db, listed.ID)
		if err != nil {
			return tests, err
		}
		test, err := fillTest(db, table, triable, partner)
		if err != nil {
			return tests, err
		}
		tests.Items = append(tests.Items, models.PartnerTest{
			PartnerID:   partner.ID,
			PartnerName: partner.Name,
			Test:        test,
		})
	}
	return tests, nil
}

package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/snap"
)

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

// readService finds the service that was named. One that the standard lacks, or that is
// named by its path, has no paths and no sample.
func (c *callCommand) readService() error {
	c.service = models.ServiceSpec{Methods: []string{"POST"}}
	if strings.HasPrefix(c.Service, "/") {
		if c.Path != "" {
			return errors.New("the path is given twice: name the service by its code, or drop --path")
		}
		c.Path = c.Service
		return nil
	}

	named := cmp.Or(string(serviceNames[strings.ToLower(c.Service)]), c.Service)
	code, err := models.ParseService(named)
	if err != nil {
		return fmt.Errorf(
			"%q is not a service: give a code such as 27, or a path, or name token, inquiry, "+
				"topup, status, balance, package, customer-token or unbind",
			c.Service,
		)
	}
	if code == models.ServiceAuthCode {
		return errors.New("service 10 is a page: open it in the consumer's browser")
	}
	standard, known := models.StandardService(code)
	if known {
		c.service = standard
		return nil
	}
	if c.Path == "" {
		return fmt.Errorf("the standard has no service %s: give its --path and --body", code)
	}
	return nil
}

var methods = []string{"POST", "GET", "PUT", "PATCH", "DELETE"}

// readRoute works out the method, and the path with its query.
func (c *callCommand) readRoute() error {
	c.Method = cmp.Or(strings.ToUpper(strings.TrimSpace(c.Method)), c.service.Methods[0])
	if !slices.Contains(methods, c.Method) {
		return fmt.Errorf("--method %q is none of %s", c.Method, strings.Join(methods, ", "))
	}
	path := c.Path
	if path == "" {
		path = c.service.Paths[0]
	}
	if c.Path == "" && strings.Contains(path, "{") {
		return fmt.Errorf("service %s is at %s: fill that in with --path", c.service.Code, path)
	}
	target := strings.Trim(c.Prefix, "/") + "/" + strings.TrimPrefix(path, "/")
	if query := strings.TrimPrefix(c.Query, "?"); query != "" {
		separator := "?"
		if strings.Contains(target, "?") {
			separator = "&"
		}
		target += separator + query
	}

	parsed, err := snap.ParseTarget(target)
	if err != nil {
		return fmt.Errorf(
			"%q is not a path: write it as /v1.0/transfer-va/report?page=2, and any %% as %%25",
			target,
		)
	}
	c.target = parsed
	return nil
}

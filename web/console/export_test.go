package console

// Routes returns the route table, each as its method and its path.
func Routes(demo *Demo) []string {
	c := &Console{demo: demo}
	var routes []string
	for _, route := range c.routes() {
		routes = append(routes, route.method+" "+route.path)
	}
	return routes
}

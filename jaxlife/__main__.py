from jaxlife.cli.main import app

app(prog_name="jaxlife")

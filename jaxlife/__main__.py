from jaxlife.cli.main import run

run()

from cdwsim.figures import style


def top(data):
    figure = style.new_figure(data)
    style.points(figure.subplots(), data.L, data.top_mean, data.top_stderr)
    return figure
